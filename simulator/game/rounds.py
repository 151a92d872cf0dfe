"""One round of a class: a game for each team, with every order stored before it is played."""

from functools import cached_property

from simulator.game.class_file import ClassFile, Stage, Switches
from simulator.game.debrief import Debrief
from simulator.game.rules import Game, Order, Setup
from simulator.game.standings import Standings


class Round:
    def __init__(
        self, file: ClassFile, setup: Setup, number: int, stage: Stage, switches: Switches
    ) -> None:
        self._file, self.setup, self.number = file, setup, number
        self.stage, self.switches = stage, switches
        self.games: dict[int, Game] = {}
        self.debriefs: dict[int, Debrief] = {}
        for team, period, seat, units, player in file.orders(number):
            game = self.game(team)
            is_due = period == game.period and seat in setup.seats and not game.episode.done
            if not (is_due and isinstance(units, int) and units >= 0):
                raise file.damaged()
            self._play(team, {seat: Order(units, player)})
        if stage == "over" and not self.debriefs:
            raise file.damaged()

    def game(self, team: int) -> Game:
        if team not in self.games:
            self.games[team] = Game(self.setup, self.number)
        return self.games[team]

    def place(self, team: int, orders: dict[str, Order]) -> None:
        period = self.game(team).period
        self._file.add_orders(
            (self.number, team, period, seat, *order) for seat, order in orders.items()
        )
        self._play(team, orders)

    def change(self, stage: Stage, switches: Switches) -> None:
        self._file.put_round(self.number, stage, switches)
        self.stage, self.switches = stage, switches

    def end(self) -> None:
        """The substitute finishes each game that has begun. A debrief needs at least one."""
        begun = [team for team, game in self.games.items() if game.placed or game.pending]
        for team in begun or [1]:
            game = self.game(team)
            while not game.episode.done:
                self.place(team, game.substitutes())
        self.change("over", self.switches)

    @cached_property
    def standings(self) -> Standings:
        """For a round that is over."""
        return Standings(self.debriefs, self.switches)

    def _play(self, team: int, orders: dict[str, Order]) -> None:
        game = self.games[team]
        game.place(orders)
        if game.episode.done:
            self.debriefs[team] = Debrief(game, f"Team {team}")
