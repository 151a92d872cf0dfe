"""A tab's visit to a class. What it may do and see follows from its secret, never from a move."""

from collections.abc import Callable
from functools import partial
from typing import Any

from scenarios import InputError
from simulator.game import pages
from simulator.game.class_file import Student
from simulator.game.classroom import Classroom, WrongCodeError, matches_secret
from simulator.game.rounds import Round
from simulator.game.teacher_visit import TeacherVisit
from simulator.game.visit import Reply, take_order

MOST_GUESSES = 10
_MOST_TOKENS = 20  # As many as a browser keeps.


class ClassVisit:
    def __init__(self, room: Classroom, address: str) -> None:
        self._room, self._address = room, address
        self._has_greeted = False
        self._teacher: TeacherVisit | None = None
        self._name = ""
        self._token: str | None = None
        self._guesses = 0
        self._shown: object = None

    def handle(self, move: Any) -> Reply | None:
        match move:
            case {"resume": _} if not self._has_greeted:
                return self._greet(move)
            case _ if self._teacher:
                return self._teacher.handle(move)
            case _ if student := self._student:
                return self._play(student, move)
            case {"join": name, "code": code}:
                return self._join(code, name, _listed(move.get("earlier")))
        return None

    def update(self) -> Reply | None:
        room, running = self._room, self._room.running
        if not self._has_greeted:
            return None
        if self._teacher:
            return self._teacher.update()
        if not (student := self._student):
            return self._show(pages.entrance, "join", room.setup)
        name, _, team, seat = student
        if running and team and seat:
            return self._playing_page(running, name, team, seat)
        if running:
            return self._show(pages.entrance, "vacancies", room.setup, (name, room.open_seats()))
        if room.rounds and (played := room.rounds[-1].standings.place_of(name)):
            # The debrief is of the seat in which they played, wherever they sit now.
            standings = room.rounds[-1].standings
            moved = (team, seat) if team and seat and (team, seat) != played else None
            place = pages.Place(name, *played, next_seat=moved)
            return self._show(pages.debriefing, standings.teams[place.team], standings, place)
        mates = room.teams.get(team or 0, {})
        return self._show(pages.entrance, "lobby", room.setup, (name, team, seat, mates))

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
        room = self._room
        self._has_greeted = True
        if matches_secret(move.get("teacher"), room.file.teacher_key):
            self._teacher = TeacherVisit(room, self._address, move.get("origin"))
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
            case {"order": _, "round": number, "period": period}:
                if board := room.due(student.name, number, period):
                    return take_order(board, move, partial(room.order, student.name))
            case {"sit": seat, "team": team}:
                room.sit(student.name, team, seat)
            case {"leave": True}:
                room.remove(student.name)
        return None

    def _playing_page(self, running: Round, name: str, team: int, seat: str) -> Reply | None:
        game, timer = running.game(team), running.switches.timer
        if game.episode.done:
            place = pages.Place(name, team, seat)
            return self._show(pages.debriefing, running.debrief(team), None, place)
        is_paused, order = running.stage == "paused", game.pending.get(seat)
        place = pages.Place(name, team, seat, game.period, is_paused, running.switches)._replace(
            ordered=order.units if order else None,
            awaited=tuple(self._room.awaited(team).values()) if order else (),
            is_taken_back=running.taken_back.get(team) == game.period,
        )
        seconds = timer - self._room.waited(team) if timer and not is_paused else None
        return self._show(pages.render, game, place, seconds=seconds)

    def _show(self, draw: Callable[..., str], *arguments: object, **more: Any) -> Reply | None:
        """The page that `draw` makes, with `more` for the browser, unless it is the last again."""
        if self._shown == (draw, arguments):
            return None
        self._shown = draw, arguments
        return {"html": draw(*arguments), **more}


def _listed(tokens: object) -> list[object]:
    return list(tokens[:_MOST_TOKENS]) if isinstance(tokens, list | tuple) else []
