"""A tab's visit to a class. What it may do and see follows from its secret, never from a move."""

import ipaddress
from functools import lru_cache
from typing import Any
from urllib.parse import urlsplit

from scenarios import InputError
from simulator.game import pages
from simulator.game.board import Board
from simulator.game.class_file import Student, Switches
from simulator.game.classroom import TIMERS, Classroom, WrongCodeError, matches_secret
from simulator.game.rounds import Round
from simulator.game.standings import class_csv
from simulator.game.visit import Reply, ask_to_confirm

MOST_GUESSES = 10
_REDRAW_SECONDS = 0.5
_MOST_TOKENS = 20  # As many as a browser keeps.


class ClassVisit:
    def __init__(self, room: Classroom, address: str) -> None:
        self._room, self._address = room, address
        self._has_greeted = self._is_teacher = False
        self._name = ""
        self._token: str | None = None
        self._guesses = 0
        self._shown: object = None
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
        last = room.rounds[-1] if room.rounds else None
        if last and student.team and (now or student.team in last.debriefs):
            return self._students_page(student, last)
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
            case {"remove": str(name)} if name in room.students:
                room.remove(name)
            case {"rejoin": str(name)} if name in room.students:
                room.let_rejoin(name)
            case {"download": "csv" | "html" as kind} if room.finished:
                rounds = [each.standings for each in room.finished]
                text = class_csv(rounds) if kind == "csv" else pages.report(rounds)
                return {"download": f"{room.file.path.stem}.{kind}", "text": text}
        return None

    def _students_page(self, student: Student, last: Round) -> Reply | None:
        room, (name, _, team, seat) = self._room, student
        assert team and seat
        game, switches = last.game(team), last.switches
        own = game.pending.get(seat)
        place = pages.Place(
            name,
            team,
            seat,
            last.number,
            game.period,
            last.stage == "paused",
            switches.share_demand,
            own.units if own else None,
            tuple(room.awaited(team).values()) if own else (),
        )
        if not self._is_new((place, last.stage, switches)):
            return None
        shared = {"place": place, "number": last.number, "saved": None}
        if not game.episode.done:
            board = Board(game, seat, share_demand=switches.share_demand)
            is_timed = switches.timer and not place.paused
            return {
                "html": pages.page("board", last.setup, board=board, **shared),
                "seconds": switches.timer - room.waited(team) if is_timed else None,
            }
        # A chain's debrief gives away what the teams that are still playing must not know.
        template = "debrief" if not last.setup.is_network else "done" if room.running else "team"
        standings = None if room.running else last.standings
        debrief = last.debriefs[team]
        return {
            "html": pages.page(template, last.setup, debrief=debrief, standings=standings, **shared)
        }

    def _teachers_page(self) -> Reply | None:
        room, now = self._room, self._room.running
        stage = len(room.rounds), now and now.stage
        # Drawing it for each of a whole class's orders would keep the students waiting.
        if now and stage == self._drawn[0] and room.clock() < self._drawn[1] + _REDRAW_SECONDS:
            return None
        presence = {
            name: "here" if room.tabs[name] else "away" if room.is_away(name) else "offline"
            for name in room.students
        }
        progress = {
            team: (now.game(team).period, tuple(room.awaited(team)), int(room.waited(team)))
            for team in (room.teams if now else ())
            if now and team not in now.debriefs
        }
        if not self._is_new((stage, dict(room.students), presence, progress)):
            return None
        self._drawn = stage, room.clock()
        last = room.finished[-1] if room.finished and not now else None
        html = pages.page(
            "teacher",
            room.setup,
            room=room,
            now=now,
            presence=presence,
            progress=progress,
            address=self._address,
            is_local=is_local(self._address),
            qr=_qr_code(f"{self._address}/#code={room.file.code}"),
            rounds=[each.standings for each in room.finished] if last else [],
            section=last and _section(last),
            timers=TIMERS,
        )
        return {"html": html}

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
def _section(last: Round) -> str:
    return pages.page("standings", last.setup, standings=last.standings, unfolded=False)


@lru_cache(maxsize=4)
def _qr_code(link: str) -> str:
    import segno

    return segno.make(link, micro=False).svg_data_uri(light="#fff")
