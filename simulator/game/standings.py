"""The teams of one round beside each other, and beside the policies."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from simulator.game.anchoring_fit import AnchoringFit
from simulator.game.class_file import Switches
from simulator.game.debrief import Debrief, Playthrough, SeatSeries, csv_text

CSV_VERSION = 1


class RankingRow(NamedTuple):
    """A line of the ranking."""

    place: int | None  # None for a policy, and for a team that left most orders to one.
    run: Playthrough
    debrief: Debrief | None  # None for a policy.
    score: float


class Standings:
    def __init__(self, teams: dict[int, Debrief], switches: Switches) -> None:
        self.teams, self.switches = dict(sorted(teams.items())), switches
        first = next(iter(teams.values()))
        self.setup, self.number = first.game.setup, first.game.replication
        self.rivals, self.first = first.rivals, first
        # On one link a run that leaves the optimal table has no regret, and comes last.
        self.by_regret = any(team.breakdown for team in teams.values())
        self.ranking = self._ranked()
        played = [each.run for each in self.ranking if each.place]
        self._typical = played or [team.player for team in teams.values()]

    @property
    def benchmark(self) -> Playthrough:
        """The policy that is best on average, as far as that is known."""
        return self.rivals[0]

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

    def table(self) -> pd.DataFrame:
        """A row for each period and seat of each team, and then of each policy."""
        parts = [_with_players(debrief).assign(team=team) for team, debrief in self.teams.items()]
        parts += [run.trace.assign(policy=run.name) for run in self.rivals]
        table = pd.concat(parts, ignore_index=True).astype({"team": "Int64"})
        table = table.assign(round=self.number, **self.switches._asdict(), seed=self.setup.seed)
        first = ["round", "team", "player", "policy"]
        return table[first + [column for column in table if column not in first]]

    def _ranked(self) -> list[RankingRow]:
        entries = [RankingRow(None, x.player, x, self._score(x)) for x in self.teams.values()]
        scores = [each.score for each in entries if _was_played(each)]
        entries = [
            each._replace(place=1 + sum(other < each.score - 1e-9 for other in scores))
            if _was_played(each)
            else each
            for each in entries
        ]
        if self.by_regret:
            return sorted(entries, key=lambda each: (each.place is None, each.score))
        entries += [RankingRow(None, run, None, run.cost) for run in self.rivals]
        return sorted(entries, key=lambda each: each.score)

    def _score(self, team: Debrief) -> float:
        if not self.by_regret:
            return team.player.cost
        return team.breakdown.regret if team.breakdown else np.inf


def _was_played(entry: RankingRow) -> bool:
    """Whether people ordered in at least half of the periods."""
    placed = entry.debrief.game.placed if entry.debrief else []
    by_people = sum(any(order.player for order in orders.values()) for orders in placed)
    return 0 < len(placed) <= 2 * by_people


def _with_players(debrief: Debrief) -> pd.DataFrame:
    game, table = debrief.game, debrief.reviewed_trace()
    seats = list(table["node"]) if "node" in table else [game.seat] * len(table)
    orders = [
        game.placed[period - 1][seat] if period <= len(game.placed) else None
        for period, seat in zip(table["period"], seats, strict=True)
    ]
    names = [order.player if order else None for order in orders]
    table["player"] = names
    table["policy"] = [game.setup.substitute.name if x and not x.player else None for x in orders]
    if game.setup.is_network:
        fits = {(each.name, each.seat): each.fit for each in debrief.players}
        found = [fits.get((name or "", seat)) for name, seat in zip(names, seats, strict=True)]
        for field in AnchoringFit._fields:
            table[f"fit_{field}"] = [getattr(fit, field, np.nan) for fit in found]
    return table


def class_csv(rounds: list[Standings]) -> str:
    table = pd.concat([each.table() for each in rounds], ignore_index=True)
    return csv_text(table.assign(format_version=CSV_VERSION))
