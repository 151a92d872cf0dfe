"""A browser tab's visit: the moves that it may send, and the page that it is shown."""

from collections.abc import Callable
from typing import Any, Protocol

from scenarios import InputError
from simulator.game import pages
from simulator.game.board import Board
from simulator.game.rules import Game, Setup

Reply = dict[str, Any]


class Visit(Protocol):
    def handle(self, move: Any) -> Reply | None:
        """Act on `move`, which may be anything. One that no longer applies is ignored."""

    def update(self) -> Reply | None:
        """The page, if it has changed since the last call."""

    def close(self) -> None: ...


def take_order(board: Board, move: dict[str, Any], place: Callable[[int], None]) -> Reply | None:
    """Place the order in `move`, or first ask about one that looks mistyped."""
    units = board.game.read(board.name, move["order"])
    if move.get("sure") is not True and board.is_implausible(units):
        text = f"{units:,} is far more than you have been asked for in any period. Order it anyway?"
        return {"confirm": text, "move": move | {"sure": True}}
    place(units)
    return None


class LoneVisit:
    """A game of the tab's own. The browser keeps it for the tab, and as its latest after a move."""

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._game: Game | None = None  # None while a seat is being chosen.
        self._number = 1
        self._is_stale = self._has_moved = False

    def handle(self, move: Any) -> Reply | None:
        game, setup = self._game, self._setup
        match move:
            case {"order": _, "period": period} if game and period == game.period:
                if question := take_order(Board(game), move, game.order):
                    return question
            case {"sit": seat} if not game:
                self._game = Game(setup, self._number, seat)
            case {"start": number}:
                self._begin(number)
            case {"resume": kept}:
                self._resume(self._moves(kept), self._moves(move.get("latest")))
            case _:
                return None
        self._is_stale = True
        self._has_moved = "resume" not in move
        return None

    def update(self) -> Reply | None:
        if not self._is_stale:
            return None
        self._is_stale = False
        game, setup = self._game, self._setup
        saved = {"setup": setup.fingerprint, "replication": self._number}
        return {
            "html": pages.render(game) if game else pages.page("seats", setup, number=self._number),
            "saved": saved | {"seat": game and game.seat, "orders": game.orders if game else []},
            "is_latest": self._has_moved,
        }

    def close(self) -> None:
        pass

    def _begin(self, number: Any) -> None:
        game = Game(self._setup, number)
        self._number = game.replication
        self._game = None if self._setup.in_teams else game

    def _moves(self, saved: Any) -> list[Any]:
        """The round, and any seat and orders, of a saved game. Another setup's has none."""
        match saved:
            case {"setup": self._setup.fingerprint, "replication": number, "orders": [*orders]}:
                seat = saved.get("seat")
                return [number, seat, *orders] if seat or orders else [number]
        return []

    def _resume(self, kept: list[Any], latest: list[Any]) -> None:
        """Take up the tab's game, as far as another tab has played it since."""
        number, *moves = (latest if latest[: len(kept)] == kept else kept) or [1]
        try:
            self._begin(number)
            if moves:
                seat, *orders = moves
                self._game = Game(self._setup, number, seat)
                for order in orders:
                    self._game.order(order)
        except InputError:
            self._begin(1)  # What the browser kept does not fit this game.
