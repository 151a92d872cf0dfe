"""A browser tab's visit: the moves that it may send, and the page that it is shown."""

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


def ask_to_confirm(board: Board, units: int, move: dict[str, Any]) -> Reply | None:
    """The question to ask before an implausible order is placed, unless it has been answered."""
    if move.get("sure") is True or not board.is_implausible(units):
        return None
    text = f"{units:,} is far more than you have been asked for in any period. Order it anyway?"
    return {"confirm": text, "move": move | {"sure": True}}


class LoneVisit:
    """A game of the tab's own. The browser keeps its orders."""

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._game: Game | None = None  # None while a seat is being chosen.
        self._number, self._is_stale = 1, False

    def handle(self, move: Any) -> Reply | None:
        game, setup = self._game, self._setup
        match move:
            case {"order": entry, "period": period} if game and period == game.period:
                units = game.read(game.seat, entry)
                if question := ask_to_confirm(Board(game), units, move):
                    return question
                game.order(units)
            case {"sit": seat} if not game:
                self._game = Game(setup, self._number, seat)
            case {"start": number}:
                self._begin(number)
            case {"resume": saved}:
                self._resume(saved)
        self._is_stale = True
        return None

    def update(self) -> Reply | None:
        if not self._is_stale:
            return None
        self._is_stale = False
        if self._game:
            return {"html": pages.render(self._game)}
        return {"html": pages.page("seats", self._setup, number=self._number)}

    def close(self) -> None:
        pass

    def _begin(self, number: Any) -> None:
        game = Game(self._setup, number)
        self._number, self._game = game.replication, game if len(self._setup.seats) == 1 else None

    def _resume(self, saved: Any) -> None:
        self._begin(1)
        match saved:
            case {"setup": self._setup.fingerprint, "replication": number, "orders": [*orders]}:
                try:
                    game = Game(self._setup, number, saved.get("seat"))
                    for order in orders:
                        game.order(order)
                except InputError:
                    return  # What the browser kept does not fit this game.
                self._game = game
