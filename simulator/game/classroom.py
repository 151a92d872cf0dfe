"""A class: who sits where, and when a team's period closes."""

import itertools
import random
import secrets
import time
from collections import Counter
from collections.abc import Callable, Iterator

from scenarios import InputError
from simulator.game.board import Board
from simulator.game.class_file import ClassFile, Stage, Student, Switches
from simulator.game.entries import name_key, read_name
from simulator.game.rounds import Round
from simulator.game.rules import Order, Setup

MOST_STUDENTS = 200
GRACE = 30.0  # Seconds for which a team waits for someone whose connection has dropped.


class Classroom:
    """`without_aci` is the same game without announcements, where the scenario has any."""

    def __init__(
        self,
        file: ClassFile,
        setup: Setup,
        without_aci: Setup | None = None,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self.file, self.setup, self.without_aci, self.clock = file, setup, without_aci, clock
        self.students = {each.name: each for each in file.students()}
        if any(x.team and x.seat not in setup.seats for x in self.students.values()):
            raise file.unusable(file.path)
        self.rounds = [self._round(*each) for each in file.rounds()]
        file.commit()
        self.rotations = 0
        self.tabs: Counter[str] = Counter()
        self._last_seen = dict.fromkeys(self.students, clock())
        self._opened: dict[int, tuple[int, float]] = {}  # By team: its period, and since when.

    @property
    def running(self) -> Round | None:
        """The round in play, paused or not."""
        return self.rounds[-1] if self.rounds and self.rounds[-1].stage != "over" else None

    @property
    def finished(self) -> list[Round]:
        return self.rounds[:-1] if self.running else self.rounds

    @property
    def teams(self) -> dict[int, dict[str, str]]:
        """For each team that has people, their names by seat."""
        teams: dict[int, dict[str, str]] = {}
        for each in self.students.values():
            if each.team and each.seat:
                teams.setdefault(each.team, {})[each.seat] = each.name
        return dict(sorted(teams.items()))

    @property
    def new_team(self) -> int:
        """The number of a team that has no people, and has not begun."""
        return max([0, *self.teams, *self._begun]) + 1

    @property
    def _begun(self) -> set[int]:
        games = self.running.games if self.running else {}
        return {team for team, game in games.items() if game.has_begun}

    def is_away(self, name: str) -> bool:
        return not self.tabs[name] and self.clock() - self._last_seen[name] >= GRACE

    def awaited(self, team: int) -> dict[str, str]:
        """Those present who have yet to order, by seat."""
        game = self.rounds[-1].game(team)
        return {
            seat: name
            for seat, name in self.teams.get(team, {}).items()
            if not (game.episode.done or seat in game.pending or self.is_away(name))
        }

    def waited(self, team: int) -> float:
        """The seconds for which the team's period has been open."""
        period = self.rounds[-1].game(team).period
        if self._opened.get(team, (0,))[0] != period:
            self._opened[team] = period, self.clock()
        return self.clock() - self._opened[team][1]

    def open_seats(self) -> list[tuple[int, str]]:
        """The seats that a policy is playing in a team of the running round."""
        if not (running := self.running) or not self.setup.in_teams:
            return []
        teams = self.teams
        return [
            (team, seat)
            for team in sorted({*teams, *running.games} - running.finished)
            for seat in self.setup.seats
            if not (name := teams.get(team, {}).get(seat)) or self.is_away(name)
        ]

    # What students do.

    def join(self, code: object, entry: object, tokens: list[object]) -> Student:
        """A new student, or an earlier one if their browser still has the token."""
        if not matches_secret("".join(str(code).split()).upper(), self.file.code):
            raise WrongCodeError("That is not this class's code. Look at the teacher's screen.")
        name = read_name(entry)
        student = {name_key(x.name): x for x in self.students.values()}.get(name_key(name))
        if student and student.token:
            if any(matches_secret(token, student.token) for token in tokens):
                return student
            raise InputError(
                "That name is taken. If it is yours, ask the teacher to let you rejoin."
            )
        if not student:
            if len(self.students) >= MOST_STUDENTS:
                raise InputError(f"The class is full, with {MOST_STUDENTS} players.")
            self._free_name(name)
            place = (None, None) if self.open_seats() else self._next_seat(self.students)
            student = Student(name, None, *place)
        self._put(student := student._replace(token=secrets.token_urlsafe(16)))
        return student

    def find(self, token: object) -> Student | None:
        return next((x for x in self.students.values() if matches_secret(token, x.token)), None)

    def arrive(self, name: str) -> None:
        self.tabs[name] += 1

    def depart(self, name: str) -> None:
        self.tabs[name] -= 1
        self._last_seen[name] = self.clock()

    def sit(self, name: str, team: object, seat: object) -> None:
        """Take a policy's seat or, with no `team`, one in a new team."""
        if self.students[name].team:
            return
        place = next((each for each in self.open_seats() if each == (team, seat)), None)
        if team is None:
            place = self._next_seat(self.students)
        if not place:
            raise InputError("That seat has just been taken. Choose another.")
        self._swap(name, *place)

    def due(self, name: str, number: object, period: object) -> Board | None:
        """Their board, if an order for that round and period is still wanted. A second is not."""
        _, _, team, seat = self.students[name]
        if not (running := self.running) or not team or number != running.number:
            return None
        game = running.game(team)
        if period != game.period or game.episode.done or seat in game.pending:
            return None
        if running.stage == "paused":
            raise InputError("The teacher has paused the game.")
        return Board(game, seat, running.switches.share_demand)

    def order(self, name: str, units: int) -> None:
        """Place an order that is `due`."""
        _, _, team, seat = self.students[name]
        assert team and seat
        running, orders = self.rounds[-1], {seat: Order(units, name)}
        if self.awaited(team).keys() <= {seat}:
            orders = running.game(team).substitutes() | orders
        running.place(team, orders)

    def remove(self, name: str) -> None:
        self.file.remove_student(name)
        del self.students[name]

    # What the teacher does.

    def start(self, switches: Switches) -> None:
        if self.running:
            return
        if not self.students:
            raise InputError("Nobody has joined yet.")
        seated = dict(self.students)
        for name, student in seated.items():
            if not student.team:
                team, seat = self._next_seat(seated)
                seated[name] = student._replace(team=team, seat=seat)
        number = len(self.rounds) + 1
        self.file.add_round(number, switches, seated.values())
        self.students = seated
        self._opened.clear()
        self.rounds.append(self._round(number, "playing", switches))
        self.tick()

    def pause(self, paused: bool, timer: int | None = None) -> None:
        """Pause or go on, perhaps with another timer. Each open period gets its time anew."""
        if running := self.running:
            running.change("paused" if paused else "playing", timer)
            self._opened.clear()

    def hurry(self, team: int, period: object) -> None:
        """The substitute orders for those who have not."""
        game = self.rounds[-1].games.get(team) if self.running else None
        if game and game.period == period and not game.episode.done:
            self.rounds[-1].place(team, game.substitutes())

    def take_back(self, team: int, period: int) -> None:
        """Have a team play again from `period` of the latest round, with its time anew."""
        latest = self.rounds[-1]
        game = latest.games.get(team)
        orders_by_period = [*game.placed, game.pending] if game else []
        if not (1 <= period <= len(orders_by_period) and (orders := orders_by_period[period - 1])):
            return
        if not self.running:
            seated = self.teams.get(team, {})
            players = {seat: x.player for seat, x in orders.items() if x.player in self.students}
            if not (seated and players.items() <= seated.items()):
                raise InputError("Its players have changed seats since. First move them back.")
            self._opened.clear()
        latest.take_back(team, period)
        self._opened.pop(team, None)

    def move(self, name: str, team: int, seat: str) -> None:
        """Seat someone elsewhere. Whoever sits there takes their old place."""
        if (other := self.teams.get(team, {}).get(seat)) and not self.students[name].team:
            raise InputError(
                f"{other} sits there, and would be left with no seat. Choose one that a policy "
                "plays, or a new team."
            )
        self._swap(name, team, seat)

    def shuffle(self) -> None:
        """Fill the teams at random, with those who are away last, so that they leave few gaps."""
        drawn = random.sample(list(self.students.values()), len(self.students))
        drawn.sort(key=lambda each: self.is_away(each.name))
        places = zip(drawn, self._places(), strict=False)
        self._put(*(each._replace(team=team, seat=seat) for each, (team, seat) in places))

    def rotate(self) -> None:
        """Everyone moves a seat up their own chain, and the one at the top to the bottom."""
        seats = list(self.setup.seats)
        above = dict(zip(seats, seats[1:] + seats[:1], strict=True))
        self._put(*(x._replace(seat=above[x.seat]) for x in self.students.values() if x.seat))
        self.rotations += 1

    def let_rejoin(self, name: str) -> None:
        self._put(self.students[name]._replace(token=None))

    def tick(self) -> None:
        """Close the periods that wait for nobody or have waited too long, and then the round."""
        if not (running := self.running) or running.stage == "paused":
            return
        teams = self.teams
        for team in sorted(teams.keys() - running.finished):
            game, timer = running.game(team), running.switches.timer
            is_late = self.waited(team) >= timer > 0
            # With nobody's order in, a team is not played on: its people may be coming back.
            if is_late or (game.pending and not self.awaited(team)):
                running.place(team, game.substitutes())
        if running.finished and teams.keys() <= running.finished:
            running.change("over")  # Only deserted teams are left.

    def _free_name(self, name: str) -> None:
        """Put the orders of someone who left under another name, lest a namesake inherit them."""
        games = [(each, team, x.players) for each in self.rounds for team, x in each.games.items()]
        taken = set(self.students).union(*(players for _, _, players in games))
        if name in taken:
            names = (f"{name} (left {k})" for k in itertools.count(1))
            self.file.rename_player(name, next(x for x in names if x not in taken))
            for each, team, players in games:
                if name in players:
                    each.replay(team)

    def _round(self, number: int, stage: Stage, switches: Switches) -> Round:
        setup = self.setup if switches.announce else self.without_aci or self.setup
        return Round(self.file, setup, number, stage, switches)

    def _next_seat(self, students: dict[str, Student]) -> tuple[int, str]:
        """The first free seat, in a team that has not begun."""
        taken = {(each.team, each.seat) for each in students.values()}
        begun = self._begun
        return next(x for x in self._places() if x not in taken and x[0] not in begun)

    def _places(self) -> Iterator[tuple[int, str]]:
        return ((team, seat) for team in itertools.count(1) for seat in self.setup.seats)

    def _swap(self, name: str, team: int, seat: str) -> None:
        mover = self.students[name]
        others = [x for x in self.students.values() if (x.team, x.seat) == (team, seat)]
        displaced = [each._replace(team=mover.team, seat=mover.seat) for each in others]
        self._put(*displaced, mover._replace(team=team, seat=seat))

    def _put(self, *students: Student) -> None:
        self.file.put_students(students)
        for each in students:
            self.students[each.name] = each
            self._last_seen.setdefault(each.name, self.clock())


class WrongCodeError(InputError):
    """Counted, so that the code cannot be found by trying."""


def matches_secret(given: object, secret: str | None) -> bool:
    if not (secret and isinstance(given, str) and given.isascii()):
        return False
    return secrets.compare_digest(given, secret)
