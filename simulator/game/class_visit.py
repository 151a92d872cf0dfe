"""A tab's visit to a class. What it may do and see follows from its secret, never from a move."""

import ipaddress
from functools import lru_cache
from typing import Any, NamedTuple
from urllib.parse import urlsplit

from scenarios import InputError
from simulator.game import pages
from simulator.game.board import Board
from simulator.game.class_file import Student, Switches
from simulator.game.classroom import TIMERS, Classroom, WrongCodeError, matches_secret
from simulator.game.rounds import Round
from simulator.game.standings import Standings, class_csv
from simulator.game.visit import Reply, ask_to_confirm

MOST_GUESSES = 10
_REDRAW_SECONDS = 0.5
_MOST_TOKENS = 20  # As many as a browser keeps.


class _Progress(NamedTuple):
    period: int  # 0 once the team has finished.
    awaited: tuple[str, ...]
    waited: int
    last_period: int


class ClassVisit:
    def __init__(self, room: Classroom, address: str) -> None:
        self._room, self._address = room, address
        self._has_greeted = self._is_teacher = False
        self._name = ""
        self._token: str | None = None
        self._guesses = 0
        self._shown: object = None
        # What the teacher has turned to: "teams", "rules" or a round's number. It holds only until
        # a round begins or ends.
        self._turned_to: tuple[object, str | int] = None, "teams"
        self._shows_names = False
        self._drawn: tuple[object, float] = None, 0.0  # The teacher's page: its stage, and when.

    def handle(self, move: Any) -> Reply | None:
        match move:
            case {"resume": _} if not self._has_greeted:
                return self._greet(move)
            case _ if self._is_teacher:
                return self._teach(move)
            case _ if student := self._student:
                return self._play(student, move)
            case {"join": name, "code": code}:
                return self._join(code, name, _listed(move.get("earlier")))
        return None

    def update(self) -> Reply | None:
        room, now = self._room, self._room.running
        if not self._has_greeted:
            return None
        if self._is_teacher:
            return self._teachers_page()
        if not (student := self._student):
            return self._show("join", None)
        if now and not student.team:
            return self._show("vacancies", (student.name, tuple(room.open_seats())))
        if now:
            return self._playing_page(student, now)
        if room.rounds and (played := room.rounds[-1].place_of(student.name)):
            return self._debrief_page(student, room.rounds[-1], *played)
        mates = tuple(room.teams.get(student.team or 0, {}).items())
        return self._show("lobby", (student.name, student.team, student.seat, mates))

    def close(self) -> None:
        if self._name:
            self._room.depart(self._name)
        self._name, self._token = "", None

    @property
    def _student(self) -> Student | None:
        """None too once they have been removed, or their name has gone to another device."""
        student = self._room.students.get(self._name)
        if student and student.token == self._token:
            return student
        self.close()
        return None

    def _greet(self, move: dict[str, Any]) -> Reply | None:
        room, self._has_greeted = self._room, True
        if matches_secret(move.get("teacher"), room.file.teacher_key):
            self._is_teacher = True
            if address := _shareable(move.get("origin")):
                self._address = address
            return None
        # A new tab carries on for a closed one, but a second one may be a second player's.
        earlier = filter(None, map(room.find, _listed(move.get("earlier"))))
        student = room.find(move.get("token")) or next(
            (each for each in earlier if not room.tabs[each.name]), None
        )
        return self._become(student) if student else None

    def _join(self, code: object, name: object, tokens: list[object]) -> Reply:
        if self._guesses >= MOST_GUESSES:
            raise InputError("Too many wrong codes. Reload the page to try again.")
        try:
            return self._become(self._room.join(code, name, tokens))
        except WrongCodeError:
            self._guesses += 1
            raise

    def _become(self, student: Student) -> Reply:
        self._name, self._token = student.name, student.token
        self._room.arrive(student.name)
        return {"token": student.token}

    def _play(self, student: Student, move: Any) -> Reply | None:
        room = self._room
        match move:
            case {"order": entry, "round": number, "period": period} if room.is_due(
                student.name, number, period
            ):
                assert student.team and student.seat
                now = room.rounds[-1]
                game = now.game(student.team)
                units = game.read(student.seat, entry)
                board = Board(game, student.seat, share_demand=now.switches.share_demand)
                if question := ask_to_confirm(board, units, move):
                    return question
                room.order(student.name, units)
            case {"sit": seat, "team": team}:
                room.sit(student.name, team, seat)
            case {"leave": True}:
                room.remove(student.name)
        return None

    def _teach(self, move: Any) -> Reply | None:
        room, now = self._room, self._room.running
        in_teams = len(room.setup.seats) > 1
        self._drawn = None, 0.0  # The teacher's own move is answered at once.
        match move:
            case {"begin": number, "timer": timer} if number == len(room.rounds) + 1:
                announce = move.get("announce") is True and room.without_aci is not None
                room.start(Switches(announce, move.get("share_demand") is True, _timer(timer)))
            case {"pause": True}:
                room.pause(True)
            case {"pause": False, "timer": timer}:
                room.pause(False, _timer(timer))
            case {"hurry": team, "period": period}:
                room.hurry(team, period)
            case {"end": number} if now and number == now.number:
                now.end()
            case {"take_back": int(team), "round": number, "period": int(period)} if (
                now and number == now.number
            ):
                room.take_back(team, period)
            case {"leave_out": int(team), "round": int(number), "is_out": bool(is_out)} if (
                1 <= number <= len(room.finished) and team in room.rounds[number - 1].games
            ):
                room.rounds[number - 1].leave_out(team, is_out)
            case {"move": str(name), "team": team, "seat": str(seat)} if in_teams:
                teams = {str(k): k for k in range(1, room.new_team + 1)}
                if not (name in room.students and str(team) in teams and seat in room.setup.seats):
                    raise InputError("Choose a player, a team and a seat from the lists.")
                room.move(name, teams[str(team)], seat)
            case {"shuffle": True} if in_teams and not now:
                room.shuffle()
            case {"rotate": True} if not now:
                room.rotate()
            case {"show": "teams" | "rules" as view}:
                self._turned_to = self._stage, view
            case {"show": int(number)} if 1 <= number <= len(room.finished):
                self._turned_to = self._stage, number
            case {"names": bool(shown)}:
                self._shows_names = shown
            case {"remove": str(name)} if name in room.students:
                room.remove(name)
            case {"rejoin": str(name)} if name in room.students:
                room.let_rejoin(name)
            case {"download": "csv" | "html" as kind} if room.finished:
                rounds = [each.standings for each in room.finished]
                names = self._shows_names
                text = class_csv(rounds) if kind == "csv" else pages.report(rounds, names=names)
                return {"download": f"{room.file.path.stem}.{kind}", "text": text}
        return None

    def _playing_page(self, student: Student, now: Round) -> Reply | None:
        room, (name, _, team, seat) = self._room, student
        assert team and seat
        game, switches = now.game(team), now.switches
        own, taken_back = game.pending.get(seat), now.taken_back.get(team, [])
        place = pages.Place(
            name,
            team,
            seat,
            now.number,
            game.period,
            now.stage == "paused",
            switches.share_demand,
            own.units if own else None,
            tuple(room.awaited(team).values()) if own else (),
            taken_back[-1:] == [game.period],
        )
        if not self._is_new((place, switches, len(taken_back))):
            return None
        shared = {"place": place, "number": now.number, "saved": None}
        if not game.episode.done:
            board = Board(game, seat, share_demand=switches.share_demand)
            is_timed = switches.timer and not place.paused
            return {
                "html": pages.page("board", now.setup, board=board, **shared),
                "seconds": switches.timer - room.waited(team) if is_timed else None,
            }
        # A chain's debrief gives away what the teams that are still playing must not know.
        debrief = now.debrief(team)
        template = "debrief" if debrief.span and not now.setup.is_network else "done"
        return {"html": pages.page(template, now.setup, debrief=debrief, standings=None, **shared)}

    def _debrief_page(self, student: Student, last: Round, team: int, seat: str) -> Reply | None:
        """That of the seat in which they played, wherever they sit now."""
        period, share_demand = last.games[team].period, last.switches.share_demand
        place = pages.Place(student.name, team, seat, last.number, period, False, share_demand)
        if student.team and student.seat and (student.team, student.seat) != (team, seat):
            place = place._replace(next_seat=(student.team, student.seat))
        if not self._is_new((place, last.standings)):
            return None
        html = pages.page(
            "team" if last.setup.is_network else "debrief",
            last.setup,
            debrief=last.debrief(team),
            standings=last.standings,
            place=place,
            number=last.number,
            saved=None,
        )
        return {"html": html}

    @property
    def _stage(self) -> tuple[int, bool]:
        """It changes when a round begins or ends."""
        return len(self._room.rounds), bool(self._room.running)

    @property
    def _view(self) -> str | int:
        """What the teacher has turned to, or else the debrief of a round that has just ended."""
        stage, view = self._turned_to
        if stage == self._stage:
            return view
        return "teams" if self._room.running else len(self._room.rounds) or "teams"

    def _teachers_page(self) -> Reply | None:
        room, now, view = self._room, self._room.running, self._view
        stage = len(room.rounds), now and now.stage
        # Drawing it for each of a whole class's orders would keep the students waiting.
        if now and stage == self._drawn[0] and room.clock() < self._drawn[1] + _REDRAW_SECONDS:
            return None
        presence, progress, rounds = {}, {}, []
        if view == "teams":
            presence = {
                name: "here" if room.tabs[name] else "away" if room.is_away(name) else "offline"
                for name in room.students
            }
            progress = {team: self._progress(now, team) for team in room.teams} if now else {}
        elif view != "rules":
            rounds = [each.standings for each in room.finished]
        shown = stage, view, self._shows_names, dict(room.students), presence, progress, rounds
        if not self._is_new(shown):
            return None
        self._drawn = stage, room.clock()
        standings = rounds[view - 1] if isinstance(view, int) else None
        html = pages.page(
            "teacher",
            room.setup,
            room=room,
            now=now,
            view=view,
            presence=presence,
            progress=progress,
            address=self._address,
            is_local=is_local(self._address),
            qr=_qr_code(f"{self._address}/#code={room.file.code}"),
            rounds=rounds,
            standings=standings,
            names=self._shows_names,
            section=standings and _section(standings, self._shows_names),
        )
        return {"html": html}

    def _progress(self, now: Round, team: int) -> _Progress:
        room, game = self._room, now.game(team)
        if game.episode.done:
            return _Progress(0, (), 0, game.last_period)
        awaited = tuple(room.awaited(team))
        return _Progress(game.period, awaited, int(room.waited(team)), game.last_period)

    def _show(self, template: str, shown: object) -> Reply | None:
        if not self._is_new((template, shown)):
            return None
        return {"html": pages.page(template, self._room.setup, shown=shown)}

    def _is_new(self, shown: object) -> bool:
        is_new, self._shown = shown != self._shown, shown
        return is_new


def is_local(address: str) -> bool:
    try:
        host = urlsplit(address).hostname or ""
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def _shareable(origin: object) -> str | None:
    """The address by which the teacher came, if others can come by it too."""
    if isinstance(origin, str) and origin.startswith("http") and len(origin) < 200:
        return None if is_local(origin) else origin
    return None


def _listed(tokens: object) -> list[object]:
    return list(tokens[:_MOST_TOKENS]) if isinstance(tokens, list | tuple) else []


def _timer(entry: object) -> int:
    text = str(entry).strip() or "0"
    if text == "0" or text in map(str, TIMERS):
        return int(text)
    raise InputError(f"Give the timer {TIMERS[0]} to {TIMERS[-1]} seconds, or leave it empty.")


@lru_cache(maxsize=1)
def _section(standings: Standings, names: bool) -> str:
    return pages.section(standings, names=names)


@lru_cache(maxsize=4)
def _qr_code(link: str) -> str:
    import segno

    return segno.make(link, micro=False).svg_data_uri(light="#fff")
