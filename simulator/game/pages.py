"""A game as HTML. The templates escape whatever they are given."""

import math
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import quote

import jinja2

from scenarios import Announcements
from scenarios.phrases import counted
from simulator.experiments.builtins import BUILTINS
from simulator.game.benchmarks import FollowCustomers, PassOn, hides_demand
from simulator.game.board import Board
from simulator.game.class_file import Switches
from simulator.game.debrief import PLAYER, Debrief
from simulator.game.downloads import lone_csv
from simulator.game.entries import LONGEST_NAME
from simulator.game.rules import Game, Setup
from simulator.game.standings import Standings
from simulator.output.wording import amount, decimals, listed

_STATIC = Path(__file__).with_name("static")
STYLES = ("page.css", "board.css", "debrief.css", "class.css")


class Place(NamedTuple):
    """All about a student's place in a class that their page shows."""

    name: str
    team: int
    seat: str
    period: int = 0
    paused: bool = False
    switches: Switches = Switches()
    ordered: int | None = None  # In this period.
    awaited: tuple[str, ...] = ()  # Once they have ordered.
    is_taken_back: bool = False  # The teacher has opened this period again.
    next_seat: tuple[int, str] | None = None  # Their team and seat, if they have been moved since.


def page(template: str, setup: Setup, **context: Any) -> str:
    plan = setup.scenario
    # A cent matters in a game that costs a few units, and a tenth hardly does in most.
    holding = min(point.costs.holding for point in plan.network)
    places = max(1, decimals(holding * max(1, plan.network.total_demand.average), 2))

    def money(cost: float, sign: str = "") -> str:
        text = f"{cost:{sign}z,.{places}f}".rstrip("0").rstrip(".")
        return text.replace("-", "−") if text != "+0" else "0"

    about = {PLAYER: "Your own orders"} | {
        name: (each.network if setup.is_network and each.network else each.link).caption
        for name, each in BUILTINS.items()
    }
    about |= {rule.name: rule.caption for rule in (PassOn, FollowCustomers)}
    if not setup.within_model:
        about["optimal"] = "Plays as lookahead here"
        about["no-aci"] = "The same, with no announcements"
    shared = {"setup": setup, "plan": plan, "money": money, "places": places, "about": about}
    return _TEMPLATES.get_template(f"{template}.html").render(shared | context)


def entrance(template: str, setup: Setup, shown: object = None) -> str:
    """A page on the way to a seat."""
    return page(template, setup, shown=shown)


def render(game: Game, place: Place | None = None) -> str:
    """The board of a student's `place`. A lone player gets theirs, and then the debrief."""
    setup = game.setup
    if not game.episode.done:
        board = Board(game, place.seat, place.switches.share_demand) if place else Board(game)
        return page("board", setup, board=board, place=place, number=game.replication)
    debrief = Debrief(game, "Your chain" if setup.is_network else PLAYER)
    standings = Standings(setup, game.replication, Switches(), {1: debrief}, seats=debrief.seats)
    return debriefing(debrief, standings, None)


def debriefing(debrief: Debrief, standings: Standings | None, place: Place | None) -> str:
    """While others still play there are no `standings`, and a chain's would tell them too much."""
    setup, number = debrief.game.setup, debrief.game.replication
    template = "team" if setup.is_network else "debrief"
    if not standings and (setup.is_network or not debrief.span):
        template = "done"
    download = "" if place else f"data:text/csv;charset=utf-8,{quote(lone_csv(debrief))}"
    context = {"debrief": debrief, "standings": standings, "place": place, "download": download}
    return page(template, setup, number=number, **context)


def section(standings: Standings, *, names: bool) -> str:
    """A round's debrief for the whole class, with or without the students' names."""
    return page("standings", standings.setup, standings=standings, names=names)


def report(rounds: list[Standings], *, names: bool) -> str:
    """The debrief of every round, as a page that needs no other file."""
    styles = "".join((_STATIC / name).read_text(encoding="utf-8") for name in STYLES)
    sections = [section(each, names=names) for each in rounds]
    return page("report", rounds[0].setup, rounds=rounds, sections=sections, styles=styles)


def _units(quantity: float) -> str:
    return "∞" if quantity == math.inf else f"{quantity:z,.0f}".replace("-", "−")


def _difficulty(extra: float, expected: float) -> str:
    """What to call a round whose draws cost a policy so much more than it expects."""
    if abs(extra) <= 0.05 * expected + 1e-9:
        return "an average"
    return "a hard" if extra > 0 else "an easy"


def _share(part: float, whole: float) -> str:
    """A length in CSS."""
    return f"{min(1, part / whole) if whole else 0:.1%}"


_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("simulator.game"),
    autoescape=True,
    auto_reload=False,
    undefined=jinja2.StrictUndefined,
)
_TEMPLATES.filters.update(units=_units, share=_share, counted=counted, listed=listed)
_TEMPLATES.filters["rate"] = lambda rate: f"{rate:,.10g}"
_TEMPLATES.filters["ratio"] = lambda ratio: amount(ratio, 2)
_TEMPLATES.globals.update(unlimited=math.inf, faithful=Announcements(), longest_name=LONGEST_NAME)
_TEMPLATES.globals.update(hides_demand=hides_demand, difficulty=_difficulty)
