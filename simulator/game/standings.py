"""The teams of one round beside each other, and beside the policies."""

from collections.abc import Collection
from functools import cached_property
from typing import NamedTuple

import numpy as np

from simulator.game.class_file import Switches
from simulator.game.debrief import Debrief
from simulator.game.playthrough import Playthrough, SeatSeries, rival_runs
from simulator.game.rules import Setup


class RankingRow(NamedTuple):
    """A line of the ranking."""

    place: int | None  # None for a policy, and for a team that left most orders to one.
    run: Playthrough
    debrief: Debrief | None  # None for a policy.
    score: float


class Standings:
    """Teams and policies are compared over the same `span` of periods, which is 0 with no team.

    The `late` teams were formed after the round began. The policies play `seats`, or else all.
    """

    def __init__(
        self,
        setup: Setup,
        number: int,
        switches: Switches,
        teams: dict[int, Debrief],
        left_out: Collection[int] = (),
        late: Collection[int] = (),
        seats: tuple[str, ...] = (),
    ) -> None:
        self.setup, self.number, self.switches = setup, number, switches
        self.teams, self.left_out = dict(sorted(teams.items())), left_out
        self.counted = [x for team, x in self.teams.items() if x.span and team not in left_out]
        self._on_time = [x for team, x in self.teams.items() if x.span and team not in late]
        self.span = self._common_span()
        self.behind = [team for team in self.counted if team.span < self.span]
        self.seats = seats or tuple(setup.seats)
        self.whole_rivals = rival_runs(setup, number, switches.share_demand, self.seats)
        self.rivals = [run.until(self.span) for run in self.whole_rivals]
        # On one link a run that leaves the optimal table has no regret, and comes last.
        compared = [team for team in self.counted if team.span >= self.span]
        self.by_regret = any(team.regrets.costs is not None for team in compared)
        self.ranking = self._ranked(compared)
        self.compared = [each for each in self.ranking if each.debrief]
        placed = [each for each in self.compared if each.place]
        self._typical = [each.run for each in placed or self.compared]

    @property
    def benchmark(self) -> Playthrough:
        """The policy to judge the players by, which knew no more than they did."""
        return self.rivals[0]

    @property
    def best(self) -> Playthrough:
        """The policy that is best on average, as far as that is known, whatever it knew."""
        return next(run for run in self.rivals if run.name == next(iter(self.setup.rivals)))

    @property
    def better_informed(self) -> list[Playthrough]:
        """The policies that knew more than the players, and so are not ranked among them."""
        return sorted((run for run in self.rivals if run.advantage), key=lambda run: run.cost)

    @property
    def cut_by(self) -> list[Debrief]:
        """The teams that set the span, if others got further."""
        further = any(team.span > self.span for team in self.counted)
        return [team for team in self.counted if further and team.span == self.span]

    @property
    def median_cost(self) -> float:
        return float(np.median([run.cost for run in self._typical]))

    @property
    def median_series(self) -> dict[str, SeatSeries]:
        """Period by period. A mean would show little but one team's typo."""
        runs = [run.series for run in self._typical]
        return {
            seat: SeatSeries(*np.median(np.array([run[seat] for run in runs]), axis=0).tolist())
            for seat in self.setup.seats
        }

    @cached_property
    def median_bullwhip(self) -> list[float | None]:
        runs = [run.series for run in self._typical]
        by_seat = ([run[seat].bullwhip for run in runs] for seat in self.setup.seats)
        return [None if None in x else float(np.median(np.array(x))) for x in by_seat]

    def place_of(self, name: str) -> tuple[int, str] | None:
        """The team and the seat in which someone ordered most."""
        players = ((x, team) for team, debrief in self.teams.items() for x in debrief.players)
        places = [(x.orders, team, x.seat) for x, team in players if x.name == name]
        return max(places)[1:] if places else None

    def _common_span(self) -> int:
        """As far as the slowest contender played, unless it would cut the rest far short.

        How far is far enough goes by the teams that began on time, left out or not, so that neither
        a latecomer nor leaving out a team can shorten the span.
        """
        contenders = [x for x in self._on_time if self._may_have_place(x, x.span)]
        for teams in filter(None, (contenders, self.counted)):
            enough = 2 * np.median([x.span for x in teams]) / 3
            if spans := [x.span for x in teams if x.span >= enough and x in self.counted]:
                return min(spans)
        return 0

    def _may_have_place(self, team: Debrief, last: int) -> bool:
        """Not if a policy placed most orders up to `last`, unless the whole class is so short."""
        if team.player.until(last).is_by_people:
            return True
        return team in self._on_time and not any(x.player.is_by_people for x in self._on_time)

    def _ranked(self, teams: list[Debrief]) -> list[RankingRow]:
        scores = {team: self._score(team) for team in teams}
        contenders = [team for team in teams if self._may_have_place(team, self.span)]
        places = {
            team: 1 + sum(scores[other] < scores[team] - 1e-9 for other in contenders)
            for team in contenders
        }
        entries = [
            RankingRow(places.get(x), x.player.until(self.span), x, scores[x]) for x in teams
        ]
        if self.by_regret:
            return sorted(entries, key=lambda each: (each.place is None, each.score))
        entries += [RankingRow(None, x, None, x.cost) for x in self.rivals if not x.advantage]
        return sorted(entries, key=lambda each: each.score)

    def _score(self, team: Debrief) -> float:
        if not self.by_regret:
            return team.player.until(self.span).cost
        regret = team.regret(self.span)
        return np.inf if regret is None else regret
