"""Single replications of a comparison, run again and cut to what a table or a plot can hold."""

from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

from policies.rule import Rule
from simulator.engines.world import World
from simulator.experiments.experiment import Settings
from simulator.findings.shortages import Shortages, shortages
from simulator.statistics.collector import Design
from simulator.studies.trace import events_of, trace_of

if TYPE_CHECKING:
    import pandas as pd

_TRACED_ROWS, _PLOTTED_PERIODS, _SAMPLE_PERIODS, _SWINGING_PERIODS = 10**5, 400, 100, 40


class Traces(NamedTuple):
    world: World
    settings: Settings
    design: Design

    def trace(self, policy: Rule, replication: int) -> "pd.DataFrame":
        return trace_of(self.world, policy, self._cut_to(), replication)

    def events(self, policy: Rule, replication: int) -> "pd.DataFrame":
        return events_of(self.world, policy, self._cut_to(), replication)

    def opening(
        self, policy: Rule, replication: int, skipped: int = 0, most: int = _SAMPLE_PERIODS
    ) -> "pd.DataFrame":
        """What a plot can show of a trace, after the `skipped` periods: in the long run, `most`."""
        table = trace_of(self.world, policy, self._cut_to(skipped + most), replication)
        return table[table["period"].between(skipped + 1, skipped + _PLOTTED_PERIODS)]

    def after_warmup(self, policy: Rule, replication: int) -> "pd.DataFrame":
        """The orders that first fill an empty network would dwarf all the others."""
        skipped = min(self.design.warmup, self._most_skipped)
        return self.opening(policy, replication, skipped, _SWINGING_PERIODS)

    def around_shortage(self, policy: Rule, replication: int) -> tuple["pd.DataFrame", Shortages]:
        """The periods to plot, from the first shock or the warm-up's end, and what to mark."""
        world = self.world
        first = min((shock.first for shock in world.actual.shocks), default=self.design.warmup)
        skipped = min(first, self._most_skipped)
        table = trace_of(world, policy, self._cut_to(skipped + _PLOTTED_PERIODS), replication)
        marks = shortages(world, table, 0 if world.horizon else skipped)
        return table[table["period"].isin(marks.shown)], marks

    @property
    def _most_skipped(self) -> int:
        return 5 * _TRACED_ROWS // len(self.world.network)

    def _cut_to(self, most: int | None = None) -> Settings:
        most = most or max(_SAMPLE_PERIODS, _TRACED_ROWS // len(self.world.network))
        length = None if self.world.horizon else min(self.design.periods, most)
        return replace(self.settings, length=length)
