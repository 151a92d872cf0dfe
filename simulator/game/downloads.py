"""A lone player's game and a class's rounds as CSV."""

from itertools import cycle

import numpy as np
import pandas as pd

from simulator.game.anchoring_fit import AnchoringFit
from simulator.game.debrief import PLAYER, Debrief
from simulator.game.standings import Standings
from simulator.output.files import csv_text

CSV_VERSION = 1


def lone_csv(debrief: Debrief) -> str:
    """Every run's trace, the player's first. In a network, `seat` is the player's."""
    game = debrief.game
    traces = {PLAYER: _reviewed(debrief)} | {run.name: run.trace for run in debrief.rivals}
    table = pd.concat(traces, names=["policy"]).reset_index("policy")
    if game.setup.is_network:
        table["seat"] = game.seat
    table = table.assign(seed=game.setup.seed, replication=game.replication)
    return csv_text(table.assign(format_version=CSV_VERSION))


def class_csv(rounds: list[Standings]) -> str:
    return csv_text(pd.concat(map(_of_round, rounds)).assign(format_version=CSV_VERSION))


def _of_round(standings: Standings) -> pd.DataFrame:
    """A row for each period and seat of each team, and then of each policy."""
    setup, compared = standings.setup, [each.debrief for each in standings.compared]
    parts = [
        _with_players(debrief).assign(team=team, scored=debrief in compared)
        for team, debrief in standings.teams.items()
    ]
    parts += [run.trace.assign(policy=run.name, scored=True) for run in standings.whole_rivals]
    table = pd.concat(parts, ignore_index=True)
    if standings.span < setup.periods:
        table["scored"] &= table["period"] <= standings.span
    first = ["round", "team", "player", "policy"]
    table = table.reindex(columns=list(dict.fromkeys([*first, *table])))
    table = table.assign(round=standings.number, **standings.switches._asdict(), seed=setup.seed)
    return table.astype({"team": "Int64"})


def _reviewed(debrief: Debrief) -> pd.DataFrame:
    """All the team's periods, with the optimal order and the regret beside each order."""
    decisions, regrets = debrief.decisions, debrief.regrets
    return debrief.whole.trace.assign(
        optimal_order=pd.Series([each.optimal_order for each in decisions], dtype="Int64"),
        regret=pd.Series([each.regret for each in decisions], dtype=float),
        regret_is_exact=pd.Series([not regrets.reason] * len(regrets.costs or ()), dtype="boolean"),
    )


def _with_players(debrief: Debrief) -> pd.DataFrame:
    """The rows go by period and node. Those of one link's closing periods have no order."""
    setup = debrief.game.setup
    seats = [point.name for point in setup.scenario.network]
    names = [orders[seat].player for orders in debrief.game.placed for seat in seats]
    table = _reviewed(debrief).assign(
        player=pd.Series(names, dtype=object),
        policy=pd.Series([None if name else setup.substitute.name for name in names], dtype=object),
    )
    if setup.is_network:
        fits = {(each.name, each.seat): each.fit for each in debrief.players}
        by_row = [fits.get((name or "", seat)) for name, seat in zip(names, cycle(seats))]
        for field in AnchoringFit._fields:
            table[f"fit_{field}"] = [getattr(fit, field, np.nan) for fit in by_row]
    return table
