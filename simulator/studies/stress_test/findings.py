"""The result of `stress`."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import simulator
from scenarios import InputError, Scenario, Stress
from scenarios.errors import brief, suggest
from simulator.experiments.lineup import Lineup
from simulator.output.records import frame, record
from simulator.output.wording import listed
from simulator.statistics.intervals import Estimate
from simulator.studies.result import Result
from simulator.studies.stress_test.regret import Rank, verdict
from simulator.studies.stress_test.shocks import Aftermath

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


class Cell(NamedTuple):
    """One policy under one stress. `change` is from the plan, and `regret` from the best policy."""

    policy: str
    diverges: bool
    cost: Estimate = Estimate()
    change: Estimate = Estimate()
    relative_change: Estimate = Estimate()
    regret: Estimate = Estimate()
    relative_regret: Estimate = Estimate()
    fill_rate: Estimate = Estimate()
    cost_cvar: Estimate = Estimate()
    peak_backlog: Estimate = Estimate()
    recovery: Estimate = Estimate()  # A lower bound, if any replication is `unrecovered`.
    unrecovered: float | None = None


class Trial(NamedTuple):
    """All policies under one stress."""

    stress: Stress
    cells: list[Cell]
    notes: list[str]
    window: tuple[int, int] | None  # The periods measured around a shock in the long run.
    aftermaths: dict[str, Aftermath]


@dataclass(frozen=True, repr=False)
class StressTest(Result):
    """Policies prepared from the plan, and run under each stress on the same draws."""

    scenario: Scenario
    notes: list[str]
    _trials: list[Trial]
    _ranks: list[Rank]
    _is_relative: bool
    _lineup: Lineup
    _effort: dict[str, Any]

    @property
    def verdict(self) -> str:
        fatal = [t.stress.name for t in self._trials if all(cell.diverges for cell in t.cells)]
        warning = f" No policy can keep up with {listed(fatal)}." * bool(fatal)
        return verdict(self._ranks, self._is_relative) + warning

    @property
    def shocks(self) -> list[str]:
        """The names of the stresses that `plot_shock` can draw."""
        return [trial.stress.name for trial in self._trials if trial.aftermaths]

    def summary(self) -> "pd.DataFrame":
        """One row for each stress and policy, the plan first."""
        rows = (
            {"stress": trial.stress.name, **record(cell)}
            for trial in self._trials
            for cell in trial.cells
        )
        return frame(rows).set_index(["stress", "policy"])

    def ranking(self) -> "pd.DataFrame":
        """The policies by worst regret, the safest first."""
        import pandas as pd

        table = frame(map(record, self._ranks))
        return table.set_index("policy") if self._ranks else pd.DataFrame()

    def to_dict(self) -> dict[str, Any]:
        """What `acisim stress --json` prints."""
        return {
            "acisim": simulator.__version__,
            "scenario": self.scenario.to_dict(),
            **self._effort,
            "stresses": [
                {
                    "actual": {},
                    "shocks": [],
                    **trial.stress.to_dict(),
                    "window": trial.window and list(trial.window),
                    "diverges": all(cell.diverges for cell in trial.cells),
                    "policies": [record(cell) for cell in trial.cells],
                    "notes": trial.notes,
                }
                for trial in self._trials
            ],
            "ranked_by": "relative_regret" if self._is_relative else "regret",
            "ranking": [record(rank) for rank in self._ranks],
            "left_out": self._lineup.reasons(),
            "notes": self.notes,
            "verdict": self.verdict,
        }

    def plot(self) -> "Figure":
        """A heat map of regret, by policy and stress."""
        from simulator.figures.stress import plot_regret

        windowed = [trial.stress.name for trial in self._trials if trial.window]
        return plot_regret(self.summary(), self._is_relative, windowed)

    def plot_shock(self, stress: str | None = None) -> "Figure":
        """Mean net inventory through a shock (the first, by default)."""
        from simulator.figures.stress import plot_shock

        if not self.shocks:
            raise InputError("No stress here has a shock to plot.")
        name = self.shocks[0] if stress is None else stress
        if name not in self.shocks:
            raise InputError(f"No shock is called {brief(name)}. {suggest(name, self.shocks)}")
        trial = next(each for each in self._trials if each.stress.name == name)
        paths = {policy: (a.periods, a.net_inventory) for policy, a in trial.aftermaths.items()}
        return plot_shock(paths, self.scenario.under(trial.stress).shocks, name)
