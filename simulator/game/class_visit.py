"""A tab's visit to a class. What it may do and see follows from its secret, never from a move."""

from typing import Any

from scenarios import InputError
from simulator.game import pages
from simulator.game.board import Board
from simulator.game.class_file import Student
from simulator.game.classroom import Classroom, WrongCodeError, matches_secret
from simulator.game.rounds import Round
from simulator.game.teacher_visit import TeacherVisit
from simulator.game.visit import Reply, ask_to_confirm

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
            return self._show("join", None)
        if running and not student.team:
            return self._show("vacancies", (student.name, tuple(room.open_seats())))
        if running:
            return self._playing_page(student, running)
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
            case {"order": entry, "round": number, "period": period} if room.is_due(
                student.name, number, period
            ):
                assert student.team and student.seat
                running = room.rounds[-1]
                game = running.game(student.team)
                units = game.read(student.seat, entry)
                board = Board(game, student.seat, share_demand=running.switches.share_demand)
                if question := ask_to_confirm(board, units, move):
                    return question
                room.order(student.name, units)
            case {"sit": seat, "team": team}:
                room.sit(student.name, team, seat)
            case {"leave": True}:
                room.remove(student.name)
        return None

    def _playing_page(self, student: Student, running: Round) -> Reply | None:
        name, _, team, seat = student
        assert team and seat
        game, switches = running.game(team), running.switches
        order, taken_back = game.pending.get(seat), running.taken_back.get(team, [])
        place = pages.Place(
            name,
            team,
            seat,
            running.number,
            game.period,
            running.stage == "paused",
            switches.share_demand,
            order.units if order else None,
            tuple(self._room.awaited(team).values()) if order else (),
            taken_back[-1:] == [game.period],
        )
        if not self._is_new((place, switches, len(taken_back))):
            return None
        shared = {"place": place, "number": running.number}
        if not game.episode.done:
            board = Board(game, seat, share_demand=switches.share_demand)
            is_timed = switches.timer and not place.paused
            return {
                "html": pages.page("board", running.setup, board=board, **shared),
                "seconds": switches.timer - self._room.waited(team) if is_timed else None,
            }
        # A chain's debrief gives away what the teams that are still playing must not know.
        debrief = running.debrief(team)
        template = "debrief" if debrief.span and not running.setup.is_network else "done"
        return {
            "html": pages.page(template, running.setup, debrief=debrief, standings=None, **shared)
        }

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
        )
        return {"html": html}

    def _show(self, template: str, shown: object) -> Reply | None:
        if not self._is_new((template, shown)):
            return None
        return {"html": pages.page(template, self._room.setup, shown=shown)}

    def _is_new(self, shown: object) -> bool:
        is_new, self._shown = shown != self._shown, shown
        return is_new


def _listed(tokens: object) -> list[object]:
    return list(tokens[:_MOST_TOKENS]) if isinstance(tokens, list | tuple) else []
