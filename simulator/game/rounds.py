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
        self.taken_back: dict[int, int] = {}  # By team, the latest period, to tell its players.
        self._left_out = file.teams("left_out", number)
        self._starters = file.teams("starters", number)
        self._debriefs: dict[int, Debrief] = {}
        for team in sorted(file.teams("orders", number)):
            self.replay(team)

    @property
    def finished(self) -> set[int]:
        """The teams that have placed their last order."""
        return {team for team, game in self.games.items() if game.episode.done}

    def game(self, team: int) -> Game:
        if team not in self.games:
            self.games[team] = Game(self.setup, self.number)
        return self.games[team]

    def place(self, team: int, orders: dict[str, Order]) -> None:
        game = self.game(team)
        self._file.add_orders(self.number, team, game.period, orders)
        game.place(orders)
        if game.episode.done:
            self.debrief(team)  # Now, so that the round's end does not wait for them all.

    def replay(self, team: int) -> None:
        """Play a team's game anew, as the file has it."""
        game = self.games[team] = Game(self.setup, self.number)
        for period, seat, order in self._file.orders(self.number, team):
            is_due = period == game.period and seat in self.setup.seats and not game.episode.done
            if not (is_due and isinstance(order.units, int) and order.units >= 0):
                raise self._file.unusable(self._file.path)
            game.place({seat: order})
        self._debriefs.pop(team, None)
        vars(self).pop("standings", None)

    def take_back(self, team: int, period: int) -> None:
        """Open `period` again, without the team's orders from then on. An ended round goes on."""
        stage: Stage = "playing" if self.stage == "over" else self.stage
        self._file.take_back(self.number, team, period, stage)
        self.stage = stage
        self.taken_back[team] = period
        # Any other team that the round's end had cut off plays on too.
        self._debriefs = {k: x for k, x in self._debriefs.items() if self.games[k].episode.done}
        self.replay(team)

    def change(self, stage: Stage, timer: int | None = None) -> None:
        """Once it is over, each game stops where it is."""
        switches = self.switches if timer is None else self.switches._replace(timer=timer)
        self._file.put_round(self.number, stage, switches)
        self.stage, self.switches = stage, switches

    def leave_out(self, team: int, is_out: bool) -> None:
        """Leave a team out of the class's figures, or put it back."""
        self._file.leave_out(self.number, team, is_out)
        self._left_out = self._file.teams("left_out", self.number)
        vars(self).pop("standings", None)

    def debrief(self, team: int) -> Debrief:
        """For a team that has finished, or any in a round that is over."""
        if team not in self._debriefs:
            name = self.setup.team_name(team)
            self._debriefs[team] = Debrief(self.games[team], name, self.switches.share_demand)
        return self._debriefs[team]

    @cached_property
    def standings(self) -> Standings:
        """For a round that is over."""
        teams = {team: self.debrief(team) for team, game in self.games.items() if game.placed}
        late = teams.keys() - self._starters
        return Standings(self.setup, self.number, self.switches, teams, self._left_out, late)
