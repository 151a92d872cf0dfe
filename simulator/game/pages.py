"""A game as HTML. The templates escape whatever they are given."""

import math
from urllib.parse import quote

import jinja2

from scenarios import Announcements
from simulator.game.board import Board
from simulator.game.debrief import PLAYER, Debrief
from simulator.game.rules import Game
from simulator.output.wording import counted, decimals, listed

_ABOUT = {
    PLAYER: "Your own orders",
    "optimal": "The lowest cost on average",
    "no-aci": "The best it gets with no announcements",
    "lookahead": "Plans as far as the announcements go",
    "heuristic": "Builds ahead for the shortages it foresees",
    "myopic": "Never builds ahead",
    "base-stock": "Always tops up to the same level",
    "min-max": "Lets stock run low, then orders a batch",
}


def render(game: Game) -> str:
    """The board, or the debrief once the last order is in."""
    setup, plan = game.setup, game.setup.scenario
    # A cent matters in a game that costs a few units, and a tenth hardly does in most.
    places = max(1, decimals(plan.retailer.costs.holding * max(1, plan.retailer.demand.average), 2))

    def money(cost: float, sign: str = "") -> str:
        text = f"{cost:{sign}z,.{places}f}".rstrip("0").rstrip(".")
        return text.replace("-", "−") if text != "+0" else "0"

    shared = {"game": game, "setup": setup, "plan": plan, "money": money, "saved": save(game)}
    if not game.episode.done:
        reliable = plan.announcements == Announcements()
        page = _TEMPLATES.get_template("board.html")
        return page.render(shared, board=Board(game), reliable=reliable)
    about = _ABOUT
    if not setup.within_model:
        about = about | {
            "optimal": "Plays as lookahead here",
            "no-aci": "The same, with no announcements",
        }
    debrief = Debrief(game)
    download = f"data:text/csv;charset=utf-8,{quote(debrief.to_csv())}"
    page = _TEMPLATES.get_template("debrief.html")
    return page.render(shared, debrief=debrief, about=about, download=download, places=places)


def save(game: Game) -> dict[str, object]:
    """All that a browser must keep to pick up this game after a reload."""
    return {"setup": game.setup.fingerprint, "replication": game.replication, "orders": game.orders}


def _units(quantity: float) -> str:
    return "∞" if quantity == math.inf else f"{quantity:z,.0f}".replace("-", "−")


def _share(part: float, whole: float) -> str:
    """A length in CSS."""
    return f"{min(1, part / whole) if whole else 0:.1%}"


_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("simulator.game"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
)
_TEMPLATES.filters.update(units=_units, share=_share, counted=counted, listed=listed)
_TEMPLATES.filters["rate"] = lambda rate: f"{rate:,.10g}"
_TEMPLATES.globals["unlimited"] = math.inf
