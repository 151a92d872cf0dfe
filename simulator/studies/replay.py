"""The world in which a plan meets recorded demand and capacity."""

from typing import Any

import numpy as np

from scenarios import Constant, InputError, Records, Scenario, limits
from scenarios.fitting.sources import same_period
from scenarios.phrases import counted
from scenarios.pmf import Floats, Ints
from scenarios.reading.words import listing
from scenarios.scenario import first_arrival
from scenarios.table import checked, number
from simulator.output.notes import note


def held_out(holdout: int | None, size: int, season: int = 1) -> int:
    """How many of `size` records to replay."""
    if size < 2:
        raise InputError("A backtest needs records to plan on and records to replay. Give more.")
    if holdout is None:  # Where it can, the default leaves the two seasons that a fit needs.
        return max(1, min(size // 3, size - 2 * season, limits.PERIODS))
    return int(checked("holdout", holdout, number(1, size - 1, whole=True)))


def check_long_enough(size: int, uncosted: int, cause: str) -> None:
    if size <= uncosted:
        raise InputError(
            f"There is too little to replay: {counted(size, 'record')}, and the {cause} is "
            f"{uncosted}. Give more records, or a larger --holdout."
        )


def _places(supply: Records, replayed: Records, periods: Ints) -> Ints:
    """The numbers in the capacity history of these `periods` of the replayed records."""
    places = [same_period(period, replayed, supply) for period in periods.tolist()]
    if None in places:
        raise InputError("Only one of the histories has dates. Give dates to both, or to neither.")
    return np.array(places)


def recorded_capacities(supply: Records, replayed: Records, periods: Ints) -> Floats:
    """The capacity in each of these `periods` of the replayed records, which may be infinite."""
    places = _places(supply, replayed, periods)
    if (absent := ~np.isin(places, supply.periods)).any():
        raise InputError(
            f"Capacity has no record for {replayed.label(periods[np.argmax(absent)])}, which is to "
            "be replayed. Give both histories for the same periods."
        )
    rows = np.searchsorted(supply.periods, places)
    return np.where(np.isinf(supply.quantities[rows]), np.inf, supply.units[rows])


def before(supply: Records, replayed: Records) -> Records:
    (first,) = _places(supply, replayed, replayed.periods[:1])
    earlier = supply[: int(np.searchsorted(supply.periods, first))]
    if not earlier:
        start = replayed.label(replayed.periods[0])
        raise InputError(f"Capacity has no records before {start} to plan on. Lower --holdout.")
    return earlier


def check_unbroken(replayed: Records, first: int, plan: Scenario, *, season: int | None) -> None:
    """Closing up a gap is harmless, unless it puts the plan's season out of step.

    The lists of a trend are longer than its `season`, which is then given.
    """
    expected = first + np.arange(len(replayed))
    cycle = season or plan.cycle
    if cycle > 1 and (slipped := (replayed.periods - expected) % cycle > 0).any():
        after = replayed.label(replayed.periods[np.argmax(slipped)])
        raise InputError(
            f"Records are missing before {after}, which would put the season out of step. Fill "
            "them in, count them with --missing zero, or replay only what follows with --holdout."
        )


def cut_to(plan: Scenario, size: int, notes: list[str]) -> tuple[Scenario, int]:
    """The plan that lasts as long as the records, and the number of periods that it measures."""
    # A finite run goes on until its last order arrives; a long run always looks n periods ahead.
    beyond = plan.aci_horizon
    if plan.horizon:
        beyond = 0 if plan.nodes else first_arrival(plan)  # A network stops at its last period.
    if size > limits.PERIODS:
        raise InputError(f"At most {limits.PERIODS:,} records can be replayed, not {size:,}.")
    check_long_enough(size, beyond, "lead time" if plan.horizon else "ACI horizon")
    length = size - beyond
    if plan.horizon is None:
        notes.append(note("no_warmup", length=length))
    elif plan.horizon != length:
        notes.append(note("cut_to_records", length=length))
        plan = plan.with_changes({"periods": length})
    return plan, length


def recorded_world(
    plan: Scenario, replayed: Records, supply: Records | None, notes: list[str]
) -> dict[str, Any]:
    # In the long run a schedule repeats, and is padded to repeat together with the seasons.
    size = len(replayed) + (0 if plan.horizon else -len(replayed) % plan.cycle)
    demands = _by_item(plan, replayed, notes) if plan.nodes else {"demand": replayed.units}
    actual: dict[str, Any] = {
        key: Constant(value=np.resize(units, size).tolist()) for key, units in demands.items()
    }
    if supply is not None:
        capacities = recorded_capacities(supply, replayed, replayed.periods)
        units = np.resize(np.minimum(capacities, limits.QUANTITY).astype(np.int64), size)
        actual["capacity"] = "unlimited" if np.isinf(capacities).all() else Constant(units.tolist())
    # The records already hold whatever a shock did to them.
    undone = {"demand": 1} if supply is None else {"demand": 1, "capacity": 1}
    return {**actual, "shocks": [{**shock.to_dict(), **undone} for shock in plan.shocks]}


def _by_item(plan: Scenario, replayed: Records, notes: list[str]) -> dict[str, Ints]:
    """Each node's recorded demand, by its key."""
    shops = [name for name, node in plan.nodes.items() if node.demand is not None]
    if absent := [name for name in shops if name not in replayed.items]:
        raise InputError(f"The records have no item for the plan's {listing(absent, 3)}.")
    demands, blanks = {}, 0
    for name in shops:
        item, units = replayed.items[name], np.zeros(len(replayed), dtype=np.int64)
        units[np.searchsorted(replayed.periods, item.periods)] = item.units
        demands[f"nodes.{name}.demand"] = units
        blanks += len(replayed) - len(item)
    if blanks:
        notes.append(note("unknown_records", count=blanks))
    others = {name: int(each.units.sum()) for name, each in replayed.items.items()}
    if unplanned := [name for name in others if others[name] and name not in plan.nodes]:
        sold, examples = sum(others[name] for name in unplanned), listing(unplanned, 3)
        notes.append(note("unplanned_items", count=len(unplanned), examples=examples, units=sold))
    return demands
