"""Every kind of note, in an analyst's words and in a manager's.

A template names the note's fields, and may end each in one of the `_FORMATS`. Fitting warnings and
users' own notes have no kind, and are shown as they are.
"""

import math
from collections.abc import Callable
from string import Formatter
from typing import Any, NamedTuple

from scenarios.notes import Note, kind_of
from simulator.output.wording import as_typed, counted, listed, percent, percent_with_margin, spelt


class Wording(NamedTuple):
    text: str | None  # None for a note that a scenario or a policy words itself.
    for_manager: str = ""  # Empty if the text will do.
    is_method: bool = False  # It says how the figures were made, and not how to read them.


_NAMED = 3  # Of a list of nodes.
_FORESIGHT = "with foresight, on a plan with nothing random in it"
_TOO_NARROW = "the ± margins may be too narrow."
_UNREACHABLE = "{target:typed} is out of reach of {rates:at_most}, however ample capacity is."

_WORDINGS = {
    # The plan, and the policies that are made for it.
    "placeholders": Wording(None),
    "moved_mean": Wording(
        None,
        "Average {key} comes to {built:,.10g}, not the {typed:,.10g} entered, as units are whole "
        "and never negative.",
    ),
    "ignored_discount": Wording(
        "discount = {discount:g} is ignored: a long-run cost is a plain average a period."
    ),
    "coarse_grid": Wording(
        None, "“{policy}” plans in steps of {step:,} units, so its stock targets are approximate."
    ),
    "coarse_echelons": Wording(None),
    "unconverged_plan": Wording(
        None,
        "The calculation of “{policy}” was stopped before it settled, so its stock targets may be "
        "off.",
    ),
    "not_optimal": Wording(
        None,
        "Despite its name, “{policy}” is not the best possible here: it orders like lookahead.",
    ),
    "left_out": Wording(
        "Left out: {reason}", "“{policy}” cannot be worked out here, and is left out."
    ),
    "tuned": Wording("{policy} was tuned {is_random:draws}{parameters:spelt}.", is_method=True),
    "floor": Wording(
        "{policy} orders by {rules:list}{nodes:at}, which did better than its own plan in a trial.",
        "“{policy}” orders by a plain rule{nodes:at} ({rules:list}), which did better than its own "
        "plan in a trial.",
    ),
    # Whoever asks for a rule of their own to be tuned wants to see its numbers.
    "tuned_rule": Wording(
        "{policy} was tuned {is_random:draws}{parameters:spelt}.",
        "“{policy}” was tuned {is_random:simulations}{parameters:spelt}.",
    ),
    "tuned_to_an_end": Wording(
        "{policy} was tuned {is_random:draws}{parameters:spelt}.{ends:at_ends}",
        "“{policy}” was tuned {is_random:simulations}{parameters:spelt}.{ends:at_ends} A better "
        "setting may lie beyond it.",
    ),
    "main_supplier_alone": Wording(
        "{policies:order} from the main supplier alone.",
        "{policies:order} from the main supplier alone, and never from the backup.",
    ),
    "no_exact_cost": Wording("No exact cost for {policies:list}: {reason}."),
    # Orders from a sales file.
    "shortage_factor": Wording(
        "By a replay of recent sales, orders are as for shortage costs {factor:g} times as high.",
        is_method=True,
    ),
    "ample_later": Wording("Beyond what is announced, capacity is taken to be ample."),
    "target_without_limits": Wording(
        "The safety stock meets the fill rate in a replay with ample supply and an order in every "
        "period. Here the rate may differ: to test it, run the saved scenario with --fill-rate."
    ),
    "unknown_demand": Wording(
        "Not counted: {count:,} of the items' periods, which have no record or an empty shelf."
    ),
    "short_history": Wording(
        "The replay starts from only {count:records}, so its first forecasts are rough, and "
        "it says little about orders from the whole history."
    ),
    "launches_left_out": Wording(
        "Fill rates leave out new items until an order placed after their first sale could arrive. "
        "With those sales, acisim's is {rate:.1%}."
    ),
    # The actual world.
    "actors": Wording(
        "The actual world has your own {actors:list}, which the policies did not plan for. It runs "
        "on SimPy, with no exact costs.",
        "The simulation includes {actors:list}, modelled for this study, which the policies did "
        "not plan for.",
    ),
    "idle_actor": Wording("{actor} changes nothing, since it overrides none of {hooks:list}."),
    "unfelt_stresses": Wording(
        "These stresses changed no figure, perhaps because your actors do not use what they "
        "change: {stresses:list}."
    ),
    "planned_optimum": Wording(
        "optimal is not optimal here: it was prepared for the plan.",
        "“optimal” is the best only if the plan holds, and here it does not.",
    ),
    "faded_shock": Wording(
        "A shock fades from a long-run average. A stress test measures its effect."
    ),
    "skipped_stress": Wording("Left out the stress {stress}: {reason}"),
    "harsh_stress": Wording(
        "Left out the stress {stress}: under the order rules it would cut supply by "
        "{loss:percent}. To run it, name it.",
        "“{stress}” is left out, as it is far from mild: with the packs and minimum orders, it "
        "would cut supply by {loss:percent}.",
    ),
    "overload": Wording("backlog diverges, since {reason}.", is_method=True),
    # The simulation.
    "on_simpy": Wording("{policy} runs on the much slower SimPy engine, since {reason}."),
    "as_python": Wording(
        "{policy} runs as plain Python, which is much slower. {fault}",
        "“{policy}” was run as plain Python.",
    ),
    "skewed": Wording(
        "The costs of {policies:list} are too skewed for {count:,} replications, so their "
        "intervals may be too narrow.",
        "Rare, costly events weigh on {policies:list}, and {count:,} runs are few for that, so "
        + _TOO_NARROW,
    ),
    "too_rare": Wording(
        "The figures of {policies:list} are unconverged, and marked with ?: rare, costly events "
        "need more periods than the budget allows. Raise max_periods from {cap:,}.",
        "Rare, costly events weigh on {policies:list}, and the runs met too few of them. Their "
        "figures, marked with ?, and their margins cannot be trusted.",
    ),
    "diverges": Wording(
        "{policy} diverges: its stock or backlog was still growing steadily after {periods:,} "
        "periods, so it has no long-run cost.",
        "“{policy}” never settles: its stock or backlog was still growing after {periods:,} "
        "periods.",
    ),
    "stalled": Wording(
        "The system cannot keep up under {policy}: shipments to {node} stop arriving, so it has no "
        "long-run cost."
    ),
    "unsettled": Wording(
        "{policy} had not settled after {periods:,} periods, so its figures are unconverged and "
        "their intervals cannot be trusted.",
        "“{policy}” had not settled after {periods:,} periods, so its figures and margins cannot "
        "be trusted.",
    ),
    "short_warmup": Wording(
        "{policy} seems to need {needed:,} periods of warm-up, more than the {given:,} given, so "
        "its figures may be biased.",
        "“{policy}” seems to need {needed:,} periods to settle and was given {given:,}, so its "
        "figures may be off.",
    ),
    "unsettled_search": Wording(
        "At {key} = {value:.4g} the system needs more than {periods:,} periods to settle, so its "
        "figures are unconverged. Give a nearer limit."
    ),
    "imprecise": Wording(
        "The run hit its cap before reaching ±{wanted:percent}: the widest interval is "
        "±{reached:percent}. The cap is max_periods ({cap:,} a policy) and {most:,} replications.",
        "The simulation stopped before costs were known to ±{wanted:percent}. The widest margin is "
        "±{reached:percent}.",
    ),
    "one_replication": Wording(
        "One replication gives no confidence interval.",
        "There was only one run, so the part that chance played is unknown.",
    ),
    "few_replications": Wording(
        "Costs are skewed, so intervals from {count} replications may be too narrow.",
        "There were only {count} runs, so " + _TOO_NARROW,
    ),
    "long_memory": Wording(
        "This system takes about {memory:periods} to forget its past, so the runs are short for it "
        "and the intervals may be too narrow. Raise length.",
        "A disturbance takes about {memory:periods} to fade. The runs are short for that, so "
        + _TOO_NARROW,
    ),
    "correlated_batches": Wording(
        "The batches of {policies:list} are correlated, so the intervals are too narrow. Raise "
        "length.",
        "The run was too short for {policies:list}, so the ± margins are too narrow.",
    ),
    "earlier_row": Wording(
        "Computed by an earlier acisim ({version}). Resume the sweep to compute it again."
    ),
    # Service targets.
    "set": Wording("{policy} was set {is_random:draws}{parameters:spelt}.", is_method=True),
    "stepped_over": Wording(
        "Whole units allow no fill rate close to {target:typed}, so the next above it is taken: "
        "{rates:steps}."
    ),
    "exceeded": Wording("Even the lowest setting exceeds {target:typed}, for {rates:reached}."),
    "short_of_capacity": Wording("Capacity puts {target:typed} out of reach of {rates:at_most}."),
    "unreachable": Wording(_UNREACHABLE),
    "unreachable_at_first": Wording(
        _UNREACHABLE
        + " Until the first orders arrive, only the opening stock and pipeline can serve."
    ),
    "opening_left_out": Wording(
        "The target and the fill rates leave out {periods:opening}, which no order can reach in "
        "time. Shortages can still occur then."
    ),
    "nodes_left_out": Wording(
        "The target and the overall fill rate leave out {nodes:some}, which no order can reach "
        "before the run ends."
    ),
    "reached_here": Wording(
        "The target is met here, but in the plan, on other draws, it was beyond {rates:at_most}."
    ),
    "as_given": Wording(
        "{policies:run_as_given}, whatever the target. Only a built-in policy that plans from the "
        "costs is set to one."
    ),
    "target_of_plan": Wording("The target was met in the plan. In the actual world {rates:get}."),
    "target_drifted": Wording(
        "On the reported draws {rates:get}, though the target was met on others. Both figures have "
        "a sampling error.",
        "In these runs {rates:get}, though the target was met in others. Chance affects both.",
    ),
    # Backtests.
    "no_warmup": Wording(
        "Costs average the first {length:periods}, with no warm-up.", is_method=True
    ),
    "cut_to_records": Wording(
        "To match the records, the plan's periods were set to {length:,}.", is_method=True
    ),
    "unknown_records": Wording("Replayed {count:unknown_records} of single items as no demand."),
    "unplanned_items": Wording(
        "Not replayed, as the plan lacks them: {count:items} ({examples}) with {units:,} units."
    ),
    "drawn": Wording(
        "Drawn from the plan, for want of records: {parts:list}.",
        "There are no records of {parts:list}, so the plan's assumptions were simulated instead.",
    ),
    # What to order now.
    "assumed_capacity": Wording(
        "The scenario's median stands for {parts:list}. Give the supplier's own figures "
        "(--capacity, --announced) before placing these orders."
    ),
    "assumed_node_capacity": Wording("A node's own capacity is taken to be its median."),
    "unknown_cut": Wording(
        "What capacity does to the orders is not known. Without limits: {reason}"
    ),
}


def _some(names: list[str]) -> str:
    others = len(names) - _NAMED
    return listed(names if others <= 1 else [*names[:_NAMED], f"{others:,} others"])


def _opening(periods: tuple[int, int]) -> str:
    """From the fewest and the most that a node has."""
    fewest, most = periods
    first = "the first period" if most == 1 else f"the first {most:,} periods"
    if fewest < most:
        return f"up to {first} of each item or shop"
    return first


_FORMATS: dict[str, Callable[[Any], str]] = {
    "list": listed,
    "some": _some,
    "opening": _opening,
    "typed": as_typed,
    "percent": lambda share: percent(share) if share < math.inf else "unknown",
    "periods": lambda count: counted(count, "period"),
    "records": lambda count: counted(count, "record"),
    "unknown_records": lambda count: counted(count, "unknown record"),
    "items": lambda count: counted(count, "item"),
    "spelt": lambda parameters: f": {spelt(parameters)}" if parameters else "",
    "draws": lambda is_random: "on other draws" if is_random else _FORESIGHT,
    "simulations": lambda is_random: "on separate simulations" if is_random else _FORESIGHT,
    "at": lambda nodes: f" at {_FORMATS['some'](nodes)}" if nodes else "",
    "at_ends": lambda keys: "".join(f" {key} is at an end of its range." for key in keys),
    "run_as_given": lambda names: (
        f"{listed(names)} {'runs as it is' if len(names) == 1 else 'run as they are'}"
    ),
    "order": lambda names: f"{listed(names)} {'orders' if len(names) == 1 else 'order'}",
    "get": lambda rates: listed([f"{x} gets {percent_with_margin(r)}" for x, r in rates.items()]),
    # Each of these rates is a policy's name, its fill rate, and that of its other setting.
    "steps": lambda rates: listed(
        [f"{x} steps from {percent(below)} to {percent(own)}" for x, own, below in rates]
    ),
    "reached": lambda rates: listed([f"{x} ({percent(own)})" for x, own, _ in rates]),
    "at_most": lambda rates: listed([f"{x} ({percent(most)} at most)" for x, _, most in rates]),
}


class _Formatter(Formatter):
    def format_field(self, value: Any, format_spec: str) -> str:
        return (
            _FORMATS[format_spec](value) if format_spec in _FORMATS else format(value, format_spec)
        )


def note(kind: str, **fields: Any) -> Note:
    template = _WORDINGS[kind].text
    assert template is not None
    return Note(_Formatter().format(template, **fields), kind, **fields)


def is_method(note: str) -> bool:
    """Whether a reader can do without it. The terminal then keeps it for `--details`."""
    return kind_of(note) in _WORDINGS and _WORDINGS[kind_of(note)].is_method


def for_manager(note: str) -> str:
    wording = _WORDINGS.get(kind_of(note))
    if not (isinstance(note, Note) and wording and wording.for_manager):
        return str(note)
    prefix: str = note.fields.get("prefix", "")
    return prefix + _Formatter().format(wording.for_manager, **note.fields)
