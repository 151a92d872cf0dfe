"""One record for each built-in policy: all that the simulator needs to know of it."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from policies import (
    RQ,
    Anchoring,
    BaseStock,
    ByNode,
    DualIndex,
    EchelonBaseStock,
    Lookahead,
    MinMax,
    NoAci,
    exact,
)
from policies.dual_sourcing import DualSourcing
from policies.planner import HEURISTIC, MYOPIC, Planner
from policies.rule import CentralRule, Rule, prepared
from policies.solvers.levels.rolling_levels import RollingLevels
from scenarios import InputError, Scenario
from scenarios.features import Feature, features
from scenarios.properties import announcements_matter
from simulator.experiments.tuning.backup import ready_dual_index
from simulator.experiments.tuning.levels import ready_levels
from simulator.experiments.tuning.local_rules import has_batches, ready_echelons, ready_local
from simulator.experiments.tuning.lookahead import ready_lookahead, ready_optimal
from simulator.experiments.tuning.networks import ready_central
from simulator.experiments.tuning.tuner import Tuner
from simulator.output.wording import amount

# It picks the rule for a policy that was asked for, and tunes and prepares that for a plan.
Pick = Callable[[Any, Scenario, Tuner], Rule]


def _untuned(policy: Rule, plan: Scenario, tuner: Tuner) -> Rule:
    return prepared(policy, plan)


def _as_base_stock(policy: EchelonBaseStock, plan: Scenario, tuner: Tuner) -> Rule:
    """On one link, the echelon position is the position."""
    if len(policy.parameters) > 1:
        raise InputError(f"{policy.name} has a level for each node, but this is one link.")
    plain = BaseStock(*map(int, policy.parameters.values()))
    plain.name = policy.name
    return ready_levels(plain, plan, tuner)


class Form(NamedTuple):
    """A built-in on one link, or in a network."""

    caption: str  # A few words, for a player of the game.
    # For a manager. It may name the policy's parameters, and the fields that `describe` adds.
    description: str
    ready: Pick = _untuned


class Builtin(NamedTuple):
    kind: type[Rule]
    link: Form
    network: Form | None = None  # Without one, each node runs the form for one link.
    is_default: Callable[[Scenario], bool] = lambda plan: True
    follows_costs: bool = True  # Unless it is given numbers, a service target can then set it.
    backup: Form | None = None  # Without one, it orders from the main supplier alone.


def _planner(planner: Planner, link: Form, caption: str, **more: Any) -> Builtin:
    description = f"One planner orders for all stock points. {link.description}"
    network = Form(
        f"Runs every seat, {caption}",
        description,
        partial(ready_central, planner),
    )
    return Builtin(planner.kind, link, network, **more)


def _suits_base_stock(plan: Scenario) -> bool:
    """It is the rival where no optimum is known, and where announcements cannot be trusted."""
    is_doubted = Feature.WRONG_ANNOUNCEMENTS in features(plan)
    return bool(plan.nodes) or is_doubted or _suits_batches(plan) or not exact.fits(plan)


def _with_backup(ready: Pick, description: str) -> Form:
    return Form("", description, ready)  # The game has no backup.


_DUAL_INDEX = _with_backup(
    ready_dual_index,
    "Tops up to {level:,.0f} units from the main supplier, and to {backup_level:,.0f} from the "
    "backup. The faster one counts only what arrives within its lead time.",
)


def _suits_batches(plan: Scenario) -> bool:
    if plan.nodes:
        return has_batches(plan)
    return bool(plan.lost_sales or plan.costs.fixed_order or plan.costs.unit)


_RECORDS = [
    _planner(
        exact.OPTIMAL,
        Form(
            "The lowest cost on average",
            "Works out the orders with the lowest expected cost under the plan{using_aci}.",
            ready_optimal,
        ),
        "at the lowest cost on average",
        backup=_with_backup(
            ready_optimal,
            "Works out the orders from both suppliers with the lowest expected cost under the "
            "plan{using_aci}.",
        ),
    ),
    _planner(
        Planner(Lookahead, RollingLevels),
        Form(
            "Plans as far as the announcements go",
            "Plans ahead{using_aci}. It is a quicker approximation of the best orders.",
            ready_lookahead,
        ),
        "and knows the pattern of demand",
        backup=_with_backup(
            ready_lookahead,
            "Plans ahead for both suppliers{using_aci}. It comes close to the best orders, and "
            "works at any size.",
        ),
    ),
    Builtin(DualIndex, _DUAL_INDEX, is_default=lambda plan: bool(plan.backup), backup=_DUAL_INDEX),
    _planner(
        HEURISTIC,
        Form(
            "Builds ahead for the shortages it foresees",
            "A rule of thumb: covers the next delivery, and adds stock ahead of any expected "
            "shortfall in capacity.",
        ),
        "and builds ahead of shortages",
    ),
    _planner(
        MYOPIC,
        Form(
            "Never builds ahead",
            "Covers demand until the next delivery, and never builds stock ahead.",
        ),
        "and never builds ahead",
    ),
    _planner(
        Planner(NoAci, RollingLevels, reads_announcements=False),
        Form(
            "The best it gets with no announcements",
            "Plans ahead, but ignores the supplier's announcements.",
            ready_optimal,
        ),
        "with no announcements",
        is_default=lambda plan: False,
        backup=_with_backup(
            ready_optimal, "Plans ahead for both suppliers, but ignores the announcements."
        ),
    ),
    Builtin(
        BaseStock,
        Form(
            "Always tops up to the same level",
            "Tops stock plus open orders, less backlog, up to {level:,.0f} units{capped}.",
            ready_levels,
        ),
        Form(
            "Each seat tops up to its own level, tuned to the demand",
            "Each stock point orders for itself, topping up to a fixed level of its own.",
            ready_local,
        ),
        is_default=lambda plan: not plan.backup and _suits_base_stock(plan),
    ),
    Builtin(
        MinMax,
        Form(
            "Lets stock run low, then orders a batch",
            "When stock plus open orders, less backlog, falls to {reorder:,.0f} units, it orders "
            "up to {level:,.0f}.",
            ready_levels,
        ),
        Form(
            "Each seat orders in batches of its own, tuned to the demand",
            "Each stock point orders for itself: at its own reorder point, up to its own level.",
            ready_local,
        ),
        is_default=_suits_batches,
    ),
    Builtin(
        RQ,
        Form(
            "Lets stock run low, then orders a fixed quantity",
            "When stock plus open orders, less backlog, falls to {reorder:,.0f} units, it orders "
            "{quantity:,.0f}, or a multiple of that.",
            ready_levels,
        ),
        Form(
            "Each seat orders a fixed quantity of its own, tuned to the demand",
            "Each stock point orders for itself: at its own reorder point, its own quantity.",
            ready_local,
        ),
        is_default=lambda plan: False,
    ),
    Builtin(
        EchelonBaseStock,
        Form("", "", _as_base_stock),
        Form(
            "Each seat tops up all that it and the seats below it hold",
            "Each stock point tops up all that it and those below it hold or await, to a fixed "
            "level of its own.",
            ready_echelons,
        ),
        is_default=lambda plan: False,
    ),
    Builtin(
        Anchoring,
        Form(
            "Orders as people tend to",
            "Orders as people tend to: recent demand, plus part of the gap to a desired stock.",
        ),
        # Where orders are slow to arrive, the chain is one of people, who are of interest too.
        is_default=lambda plan: any(node.order_delay for node in plan.nodes.values()),
        follows_costs=False,
    ),
]
BUILTINS = {record.kind.name: record for record in _RECORDS}


def builtin_of(policy: Rule) -> Builtin | None:
    return next((each for each in BUILTINS.values() if each.kind is policy.kind), None)


def form_of(rule: Rule) -> Form | None:
    builtin = builtin_of(rule)
    if builtin and isinstance(rule, DualSourcing):
        return builtin.backup
    return builtin and (builtin.network if isinstance(rule, CentralRule) else builtin.link)


def describe(rule: Rule, plan: Scenario) -> str:
    """What a policy does in this scenario, for a manager."""
    numbers = rule.parameters
    if form := form_of(rule):
        if rule.why_inexact:
            without = ", without the supplier's announcements" if rule.kind is NoAci else ""
            return (
                f"The best orders cannot be worked out here, so it orders like lookahead{without}."
            )
        added = {
            "using_aci": ", using the supplier's announcements"
            if announcements_matter(plan)
            else "",
            "capped": f", ordering at most {x:,.0f} at a time" if (x := numbers.get("cap")) else "",
        }
        alone = plan.backup and not isinstance(rule, DualSourcing)
        text = form.description.format_map({**numbers, **added})
        return f"{text} It never uses the backup." if alone else text
    if isinstance(rule, ByNode):
        lines = {describe(each, plan) for each in rule.members.values()}
        how = f". {lines.pop()}" if len(lines) == 1 else ", by the rule chosen for it."
        return f"Each stock point orders for itself{how}"
    values = ", ".join(f"{name} {amount(value)}" for name, value in numbers.items())
    return f"A rule supplied for this study{f', with {values}' if values else ''}."
