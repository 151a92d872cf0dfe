"""The result of `survive`."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from simulator.findings.survival import Exposure
from simulator.output import survivals
from simulator.output.advice import Step
from simulator.output.records import frame, record
from simulator.output.tables import TextTable
from simulator.studies.result import StudyResult
from simulator.studies.study import Study

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure, FigureBase


@dataclass(frozen=True, repr=False)
class Survival(StudyResult):
    """How long each node and the outside supplier can be shut before customers feel it.

    Attributes
    ----------
    notes
        Caveats, such as that a policy leaves its backups unused.

    Examples
    --------
    >>> from acisim import survive
    >>> list(survive("chain", "myopic", replications=20).summary()["name"].dropna().sort_values())
    ['depot', 'plant', 'shop']
    """

    notes: list[str]
    _study: Study
    _exposures: dict[str, list[Exposure]]  # By policy, the worst first.
    _starts: list[int]
    _most_runs: int

    def summary(self) -> "pd.DataFrame":
        """A DataFrame of each policy's nodes, the worst first. The outside supplier has no name."""
        return frame(
            {"policy": policy, **record(each)}
            for policy, exposures in self._exposures.items()
            for each in exposures
        )

    def to_dict(self) -> dict[str, Any]:
        """What `acisim survive --json` prints."""
        policies = [
            {"name": policy, "nodes": [record(each) for each in exposures]}
            for policy, exposures in self._exposures.items()
        ]
        first = {"policy": policies[0]["name"], "nodes": policies[0]["nodes"]}
        return self._json({"starts": self._starts, **first, "policies": policies})

    def plot(self, policy: str | None = None, *, figure: "FigureBase | None" = None) -> "Figure":
        """Draw the network with each time to survive, and mark the nodes that recover later.

        Parameters
        ----------
        policy
            Its name. By default, the first.
        figure
            A Matplotlib figure or subfigure to draw into. By default, a new one.

        Returns
        -------
        Figure

        Examples
        --------
        >>> from acisim import survive
        >>> figure = survive("chain", "myopic", replications=20).plot()
        """
        from simulator.figures.network import plot_survival

        name = self._study.lineup.find(policy).name
        title = f"{self.scenario.name}: the time to survive under {name}"
        return plot_survival(self.scenario.network, self._exposures[name], title, figure=figure)

    def _steps(self) -> list[Step]:
        policy, exposures = next(iter(self._exposures.items()))
        return survivals.steps(policy, exposures, self.scenario.aci_horizon, self._money)

    def _effort(self) -> dict[str, Any]:
        return super()._effort() | {"replications": self._most_runs, "length": None}

    def _heading(self) -> list[str]:
        plan, effort = super()._heading()
        when = f"from period {self._starts[0]:,}" if self.scenario.horizon else "at any time"
        return [plan, f"Shutdowns {when}, with up to {effort}"]

    def _tables(self) -> list[TextTable]:
        return [survivals.table(self._exposures, self._money)]
