"""Every kind of note, in plain words, with the option that remedies it.

A template names the note's fields, and may end each in one of the `_FORMATS`. The notes that a
scenario, a fit or a policy words for itself are shown as they are.
"""

import math
from collections.abc import Callable
from string import Formatter
from typing import Any

from scenarios.notes import Note, kind_of
from scenarios.phrases import counted
from simulator.output.wording import (
    all_quoted,
    as_typed,
    listed,
    percent,
    percent_with_margin,
    quoted,
    some,
    spelt,
)

_FORESIGHT = "with foresight, on a plan with nothing random in it"
_TUNED = "“{policy}” was tuned {is_random:runs}{parameters:spelt}."
_UNREACHABLE = "{target:typed} is out of reach of {rates:at_most}, however ample capacity is."

# These say how the figures were made, and not how to read them.
_OF_METHOD = {"tuned", "set", "shortage_factor", "overload", "no_warmup", "cut_to_records"}

_WORDINGS = {
    # The plan, and the policies that are made for it.
    "ignored_discount": (
        "discount = {discount:g} is ignored: a long-run cost is a plain average a period."
    ),
    "left_out": "Left out: {reason}",
    "tuned": _TUNED,
    # Whoever asks for a rule of their own to be tuned wants to see its numbers.
    "tuned_rule": _TUNED,
    "tuned_to_an_end": _TUNED + "{ends:at_ends} A better setting may lie beyond it.",
    "floor": (
        "“{policy}” orders by a plain rule{nodes:at} ({rules:list}), which did better than its own "
        "plan in a trial."
    ),
    "main_supplier_alone": "{policies:order} from the main supplier alone.",
    "no_exact_cost": "No exact cost for {policies:names}: {reason}.",
    # Orders from a sales file.
    "shortage_factor": (
        "By a replay of recent sales, orders are as for shortage costs {factor:g} times as high."
    ),
    "ample_later": "Beyond what is announced, capacity is taken to be ample.",
    "target_without_limits": (
        "The safety stock meets the fill rate in a replay with ample supply and an order in every "
        "period. Here the rate may differ: to test it, run the saved scenario with --fill-rate."
    ),
    "unknown_demand": (
        "Not counted: {count:,} of the items' periods, which have no record or an empty shelf."
    ),
    "short_history": (
        "The replay starts from only {count:records}, so its first forecasts are rough, and "
        "it says little about orders from the whole history."
    ),
    "launches_left_out": (
        "Fill rates leave out new items until an order placed after their first sale could arrive. "
        "With those sales, acisim's is {rate:.1%}."
    ),
    # The actual world.
    "actors": (
        "The simulation includes your own {actors:list}. Any tuning ran among them, but no "
        "solver knows of them, so there are no exact costs."
    ),
    "idle_actor": "{actor} changes nothing, since it overrides none of {hooks:list}.",
    "unfelt_stresses": (
        "These stresses changed no figure, as when neither your actors nor the policies use what "
        "they change: {stresses:list}."
    ),
    "planned_optimum": "“optimal” is the best only if the plan holds, and here it does not.",
    "faded_shock": "A disruption fades from a long-run average. A stress test measures its effect.",
    "skipped_stress": "Left out the stress “{stress}”: {reason}",
    "harsh_stress": (
        "“{stress}” is left out, as it is far from mild: with the packs and minimum orders, it "
        "would cut supply by {loss:percent}. To run it, name it with --stress."
    ),
    "crowded_pairs": (
        "Left out, though it may hurt most: {stresses:some_names}, where supply barely keeps up "
        "and a run is slow to settle. To run such a pair, name it with --stress."
    ),
    "overload": "backlog grows without end, since {reason}.",
    # The simulation.
    "on_simpy": "“{policy}” runs on the much slower SimPy engine, since {reason}.",
    "as_python": "“{policy}” runs as plain Python, which is much slower. {fault}",
    "skewed": (
        "Rare, costly events weigh on {policies:names}, and {count:,} runs are few for that, so "
        "the ± margins may be too narrow. Raise --replications."
    ),
    "skewed_stresses": (
        "Rare events may make the ± margins too narrow under {stresses:some_names}. Raise "
        "--replications."
    ),
    "too_rare": (
        "Rare, costly events weigh on {policies:names}, and the runs met too few of them. Figures "
        "marked with ? cannot be trusted. Raise --replications, or --max-periods from {cap:,}."
    ),
    "diverges": (
        "“{policy}” never settles: its stock or backlog was still growing after {periods:,} "
        "periods, so it has no long-run cost."
    ),
    "stalled": (
        "The system cannot keep up under “{policy}”: shipments to {node} stop arriving, so it has "
        "no long-run cost."
    ),
    "unsettled": (
        "“{policy}” had not settled after {periods:,} periods, so its figures and margins cannot "
        "be trusted."
    ),
    "short_warmup": (
        "“{policy}” seems to need {needed:,} periods to settle and was given {given:,}, so its "
        "figures may be biased. Raise --warmup."
    ),
    "unsettled_search": (
        "At {key} = {value:.4g} the system needs more than {periods:,} periods to settle, so its "
        "figures cannot be trusted. Give a nearer limit."
    ),
    "unsettled_worlds": (
        "In {share:percent} of the worlds supply keeps up so narrowly that the runs may understate "
        "the cost. Raise --length."
    ),
    "rough_survival": (
        "The runs leave most times to survive rough, and may have missed rare shortages. Raise "
        "--replications from {runs:,}."
    ),
    "whole_range": (
        "{key} is only ever {low} or {high}, since both ends are whole. For the values between, "
        "write {low}.0:{high}.0."
    ),
    "imprecise": (
        "The simulation hit its cap before costs were known to ±{wanted:percent}: the widest "
        "margin is ±{reached:percent}. The cap is --max-periods ({cap:,} a policy) and {most:,} "
        "runs."
    ),
    "one_replication": (
        "One run gives no confidence interval, so the part that chance played is unknown. Raise "
        "--replications."
    ),
    "few_replications": (
        "There were only {count} runs, so the ± margins may be too narrow. Raise --replications."
    ),
    "long_memory": (
        "A disturbance takes about {memory:periods} to fade. The runs are short for it, so the ± "
        "margins may be too narrow. Raise --length."
    ),
    "correlated_batches": (
        "The run was too short for {policies:names}: its parts are correlated, so the ± margins "
        "are too narrow. Raise --length."
    ),
    "earlier_row": (
        "Computed by an earlier acisim ({version}). Resume the sweep to compute it again."
    ),
    # Service targets.
    "set": "“{policy}” was set {is_random:runs}{parameters:spelt}.",
    "stepped_over": (
        "Whole units allow no rate close to {target:typed}, so the next above it is taken: "
        "{rates:steps}."
    ),
    "exceeded": "Even the lowest setting exceeds {target:typed}, for {rates:reached}.",
    "short_of_capacity": "Capacity puts {target:typed} out of reach of {rates:at_most}.",
    "unreachable": _UNREACHABLE,
    "unreachable_at_first": (
        _UNREACHABLE
        + " Until the first orders arrive, only the opening stock and pipeline can serve."
    ),
    "opening_left_out": (
        "The target and the fill rates leave out {periods:opening}, which no order can reach in "
        "time. Shortages can still occur then."
    ),
    "nodes_left_out": (
        "The target and the overall fill rate leave out {nodes:some}, which no order can reach "
        "before the run ends."
    ),
    "reached_here": (
        "The target is met here, but in separate runs of the plan it was beyond {rates:at_most}."
    ),
    "as_given": (
        "{policies:run_as_given}, whatever the target. A policy is set to one only if it plans "
        "from the costs, or has parameters to tune."
    ),
    "target_of_plan": "The target was met in the plan. In the actual world {rates:get}.",
    "target_drifted": (
        "In these runs {rates:get}, though other runs were just at the target. Chance affects both."
    ),
    # Backtests.
    "no_warmup": "Costs average the first {length:periods}, with no warm-up.",
    "cut_to_records": "To match the records, the plan's periods were set to {length:,}.",
    "unknown_records": "Replayed {count:unknown_records} of single items as no demand.",
    "unplanned_items": (
        "Not replayed, as the plan lacks them: {count:items} ({examples}) with {units:,} units."
    ),
    "replayed_stockouts": (
        "The shelf was empty in {count:,} of the replayed records, so demand was higher than their "
        "sales. That flatters the policies that hold least."
    ),
    "drawn": (
        "There are no records of {parts:list}, so the plan's assumptions were simulated instead."
    ),
    # What to order now.
    "assumed_capacity": (
        "The scenario's median stands for {parts:list}. Give the supplier's own figures "
        "(--capacity, --announced) before placing these orders."
    ),
    "assumed_node_capacity": "A stock point's own capacity is taken to be its median.",
    "unknown_cut": "What capacity does to the orders is not known. Without limits: {reason}",
}


def _opening(periods: tuple[int, int]) -> str:
    """From the fewest and the most that a node has."""
    fewest, most = periods
    first = "the first period" if most == 1 else f"the first {most:,} periods"
    if fewest < most:
        return f"up to {first} of each item or shop"
    return first


_FORMATS: dict[str, Callable[[Any], str]] = {
    "list": listed,
    "names": all_quoted,
    "some": some,
    "some_names": lambda names: some([quoted(name) for name in names]),
    "opening": _opening,
    "typed": as_typed,
    "percent": lambda share: percent(share) if share < math.inf else "unknown",
    "periods": lambda count: counted(count, "period"),
    "records": lambda count: counted(count, "record"),
    "unknown_records": lambda count: counted(count, "unknown record"),
    "items": lambda count: counted(count, "item"),
    "spelt": lambda parameters: f": {spelt(parameters)}" if parameters else "",
    "runs": lambda is_random: "on separate runs" if is_random else _FORESIGHT,
    "at": lambda nodes: f" at {some(nodes)}" if nodes else "",
    "at_ends": lambda keys: "".join(f" {key} is at an end of its range." for key in keys),
    "run_as_given": lambda names: (
        f"{all_quoted(names)} {'runs as it is' if len(names) == 1 else 'run as they are'}"
    ),
    "order": lambda names: f"{all_quoted(names)} {'orders' if len(names) == 1 else 'order'}",
    "get": lambda rates: listed([f"“{x}” gets {percent_with_margin(r)}" for x, r in rates.items()]),
    # Each of these rates is a policy's name, its fill rate, and that of its other setting.
    "steps": lambda rates: listed(
        [f"“{x}” steps from {below:.2%} to {own:.2%}" for x, own, below in rates]
    ),
    "reached": lambda rates: listed([f"“{x}” ({percent(own)})" for x, own, _ in rates]),
    "at_most": lambda rates: listed([f"“{x}” ({percent(most)} at most)" for x, _, most in rates]),
}


class _Formatter(Formatter):
    def format_field(self, value: Any, format_spec: str) -> str:
        return (
            _FORMATS[format_spec](value) if format_spec in _FORMATS else format(value, format_spec)
        )


def note(kind: str, **fields: Any) -> Note:
    return Note(_Formatter().format(_WORDINGS[kind], **fields), kind, **fields)


def is_method(note: str) -> bool:
    """Whether a reader can do without it. The terminal then keeps it for `--details`."""
    return kind_of(note) in _OF_METHOD
