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
        self.left_out = file.left_out(number)
        self._starters = file.starters(number)
        self.taken_back: dict[int, list[int]] = {}  # By team, the periods, to tell its players.
        self._debriefs: dict[int, Debrief] = {}
        for team, period, seat, units, player in file.orders(number):
            game = self.game(team)
            is_due = period == game.period and seat in setup.seats and not game.episode.done
            if not (is_due and isinstance(units, int) and units >= 0):
                raise file.damaged()
            self._play(team, {seat: Order(units, player)})

    @property
    def finished(self) -> set[int]:
        """The teams that have placed their last order."""
        return {team for team, game in self.games.items() if game.episode.done}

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

    def take_back(self, team: int, period: int) -> None:
        """Open `period` again, without the team's orders from then on. An ended round goes on."""
        stage: Stage = "playing" if self.stage == "over" else self.stage
        self._file.take_back(self.number, team, period, stage)
        self.stage = stage
        self.games[team] = self.games[team].rewound(period)
        self.taken_back.setdefault(team, []).append(period)
        self._forget_results(team)

    def rename(self, name: str, new_name: str) -> None:
        """Follow a change to the name under which the file has someone's orders."""
        for team, game in self.games.items():
            for orders in (*game.placed, game.pending):
                for seat in [seat for seat in orders if orders[seat].player == name]:
                    orders[seat] = orders[seat]._replace(player=new_name)
                    self._forget_results(team)

    def change(self, stage: Stage, switches: Switches) -> None:
        self._file.put_round(self.number, stage, switches)
        self.stage, self.switches = stage, switches

    def end(self) -> None:
        """Each game stops where it is."""
        self.change("over", self.switches)

    def leave_out(self, team: int, is_out: bool) -> None:
        """Leave a team out of the class's figures, or put it back."""
        teams = self.left_out | {team} if is_out else self.left_out - {team}
        self._file.put_left_out(self.number, teams)
        self.left_out = teams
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
        return Standings(self.setup, self.number, self.switches, teams, self.left_out, late)

    def place_of(self, name: str) -> tuple[int, str] | None:
        """The team and the seat in which someone ordered most, in a round that is over."""
        places = [
            (player.orders, team, player.seat)
            for team, debrief in self.standings.teams.items()
            for player in debrief.players
            if player.name == name
        ]
        return max(places)[1:] if places else None

    def _forget_results(self, team: int) -> None:
        self._debriefs.pop(team, None)
        vars(self).pop("standings", None)

    def _play(self, team: int, orders: dict[str, Order]) -> None:
        game = self.games[team]
        game.place(orders)
        if game.episode.done:
            self.debrief(team)  # Now, so that the round's end does not wait for them all.
