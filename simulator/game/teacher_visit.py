"""The teacher's tab: the controls of a class, and a page that can be projected."""

import ipaddress
from functools import lru_cache
from typing import Any, NamedTuple
from urllib.parse import urlsplit

from scenarios import InputError
from simulator.game import pages
from simulator.game.class_file import Switches
from simulator.game.classroom import Classroom
from simulator.game.downloads import class_csv
from simulator.game.rounds import Round
from simulator.game.standings import Standings
from simulator.game.visit import Reply

_TIMERS = range(5, 601)
_REDRAW_SECONDS = 0.5


class _Progress(NamedTuple):
    """How far a team has come in the latest round."""

    closed: int  # Periods.
    has_pending: bool  # Whether an order is in for the period after those.
    is_playing: bool = False
    awaited: tuple[str, ...] = ()  # Seats.
    waited: int = 0


class TeacherVisit:
    """Students are shown `address`, unless the `origin` by which the teacher came serves them."""

    def __init__(self, room: Classroom, address: str, origin: object) -> None:
        self._room = room
        self._address = _shareable(origin) or address
        self._stage: tuple[int, bool] | None = None
        self._view: str | int = "teams"  # Or "rules", or the number of a round that is over.
        self._shows_names = False
        self._shown: object = None
        self._next_drawing = 0.0

    def handle(self, move: Any) -> Reply | None:
        room, running = self._room, self._room.running
        self._follow_stage()
        self._next_drawing = 0.0  # The teacher's own move is answered at once.
        match move:
            case {"begin": number, "timer": timer} if number == len(room.rounds) + 1:
                announce = move.get("announce") is True and room.without_aci is not None
                room.start(Switches(announce, move.get("share_demand") is True, _timer(timer)))
            case {"pause": True}:
                room.pause(True)
            case {"pause": False, "timer": timer}:
                room.pause(False, _timer(timer))
            case {"hurry": int(team), "period": period}:
                room.hurry(team, period)
            case {"end": number} if running and number == running.number:
                running.change("over")
            case {"take_back": int(team), "round": number, "period": int(period)} if (
                number == len(room.rounds) > 0
            ):
                room.take_back(team, period)
            case {"leave_out": int(team), "round": int(number), "is_out": bool(is_out)} if (
                1 <= number <= len(room.finished) and team in room.rounds[number - 1].games
            ):
                room.rounds[number - 1].leave_out(team, is_out)
            case {"move": str(name), "team": team, "seat": str(seat)} if room.setup.in_teams:
                teams = {str(k): k for k in range(1, room.new_team + 1)} | {"new": room.new_team}
                if not (name in room.students and str(team) in teams and seat in room.setup.seats):
                    raise InputError("Choose a player, a team and a seat from the lists.")
                room.move(name, teams[str(team)], seat)
            case {"shuffle": True} if room.setup.in_teams and not running:
                room.shuffle()
            case {"rotate": rotations} if rotations == room.rotations and not running:
                room.rotate()
            case {"show": "teams" | "rules" as view}:
                self._view = view
            case {"show": int(number)} if 1 <= number <= len(room.finished):
                self._view = number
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

    def update(self) -> Reply | None:
        room, running = self._room, self._room.running
        self._follow_stage()
        # Drawing it for each of a whole class's orders would keep the students waiting.
        if running and room.clock() < self._next_drawing:
            return None
        view, names = self._view, self._shows_names
        presence, progress, rounds = {}, {}, []
        if view == "teams":
            presence = {
                name: "here" if room.tabs[name] else "away" if room.is_away(name) else "offline"
                for name in room.students
            }
        if view != "rules" and room.rounds:
            teams = room.teams if running else room.rounds[-1].games
            progress = {team: self._progress(room.rounds[-1], team) for team in teams}
        if isinstance(view, int):
            rounds = [each.standings for each in room.finished]
        stage = self._stage, running and running.stage
        shown = stage, view, names, dict(room.students), presence, progress, rounds
        if shown == self._shown:
            return None
        self._shown = shown
        self._next_drawing = room.clock() + _REDRAW_SECONDS
        standings = rounds[view - 1] if isinstance(view, int) else None
        html = pages.page(
            "teacher",
            room.setup,
            room=room,
            running=running,
            view=view,
            presence=presence,
            progress=progress,
            address=self._address,
            is_local=is_local(self._address),
            qr=_qr_code(f"{self._address}/#code={room.file.code}"),
            rounds=rounds,
            standings=standings,
            names=names,
            section=standings and _section(standings, names),
        )
        return {"html": html}

    def _follow_stage(self) -> None:
        """When a round begins or ends, turn to its teams or its debrief, with names hidden."""
        room = self._room
        stage = len(room.rounds), bool(room.running)
        if stage != self._stage:
            self._stage = stage
            self._view = "teams" if room.running else len(room.rounds) or "teams"
            self._shows_names = False
            self._next_drawing = 0.0

    def _progress(self, latest: Round, team: int) -> _Progress:
        room, game = self._room, latest.game(team)
        progress = _Progress(len(game.placed), bool(game.pending))
        if game.episode.done or not room.running:
            return progress
        awaited, waited = tuple(room.awaited(team)), int(room.waited(team))
        return progress._replace(is_playing=True, awaited=awaited, waited=waited)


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


def _timer(entry: object) -> int:
    text = str(entry).strip() or "0"
    if text == "0" or text in map(str, _TIMERS):
        return int(text)
    raise InputError(f"Give the timer {_TIMERS[0]} to {_TIMERS[-1]} seconds, or leave it empty.")


@lru_cache(maxsize=1)
def _section(standings: Standings, names: bool) -> str:
    return pages.section(standings, names=names)


@lru_cache(maxsize=4)
def _qr_code(link: str) -> str:
    import segno

    return segno.make(link, micro=False).svg_data_uri(light="#fff")
