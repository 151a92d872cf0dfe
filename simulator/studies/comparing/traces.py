"""Single replications of a comparison, run again and cut to what a table or a plot can hold."""

from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

from policies.rule import Rule
from simulator.experiments.experiment import Settings
from simulator.findings.shortages import Shortages, shortages
from simulator.studies.study import Study
from simulator.studies.trace import events_of, trace_of

if TYPE_CHECKING:
    import pandas as pd

_TRACED_ROWS, _PLOTTED_PERIODS, _SAMPLE_PERIODS, _SWINGING_PERIODS = 10**5, 400, 100, 40


class Traces(NamedTuple):
    study: Study

    def trace(self, policy: Rule, replication: int, most: int | None = None) -> "pd.DataFrame":
        return trace_of(self.study.world, policy, self._cut_to(most), replication)

    def events(self, policy: Rule, replication: int) -> "pd.DataFrame":
        return events_of(self.study.world, policy, self._cut_to(None), replication)

    def opening(
        self, policy: Rule, replication: int, skipped: int = 0, most: int = _SAMPLE_PERIODS
    ) -> "pd.DataFrame":
        """What a plot can show of a trace, after the `skipped` periods: in the long run, `most`."""
        table = self.trace(policy, replication, skipped + most)
        return table[table["period"].between(skipped + 1, skipped + _PLOTTED_PERIODS)]

    def after_warmup(self, policy: Rule, replication: int) -> "pd.DataFrame":
        """The orders that first fill an empty network would dwarf all the others."""
        skipped = min(self.study.design.warmup, self._most_skipped)
        return self.opening(policy, replication, skipped, _SWINGING_PERIODS)

    def around_shortage(self, policy: Rule, replication: int) -> tuple["pd.DataFrame", Shortages]:
        """The periods to plot, from the first shock or the warm-up's end, and what to mark."""
        world = self.study.world
        warmup = 0 if world.horizon else self.study.design.warmup
        skipped = min((shock.first - 1 for shock in world.actual.shocks), default=warmup)
        skipped = min(skipped, self._most_skipped)
        table = self.trace(policy, replication, skipped + _PLOTTED_PERIODS)
        marks = shortages(world, table, skipped)
        return table[table["period"].isin(marks.shown)], marks

    @property
    def _most_skipped(self) -> int:
        return 5 * _TRACED_ROWS // len(self.study.world.network)

    def _cut_to(self, most: int | None) -> Settings:
        world = self.study.world
        most = most or max(_SAMPLE_PERIODS, _TRACED_ROWS // len(world.network))
        length = None if world.horizon else min(self.study.design.periods, most)
        return replace(self.study.settings, length=length)
