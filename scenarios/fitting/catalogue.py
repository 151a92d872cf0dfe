"""Fitting every item of a history at once, each by the moments of its forecast."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from scenarios import limits
from scenarios.distributions import Normal
from scenarios.errors import InputError, brief
from scenarios.fitting.choice import FEW_RECORDS, MOMENT_FAMILIES, Choice, Forecast, choice_of
from scenarios.fitting.estimates import for_file, is_too_wide
from scenarios.fitting.flags import flags_of
from scenarios.fitting.outlook import Outlook
from scenarios.nodes import EVERY_NODE
from scenarios.pmf import Floats
from scenarios.reading.records import Records
from scenarios.reading.words import count_and_list, listing
from scenarios.runtime.progress import task

_LONGEST_NAME = 200


def unfit_items(
    records: Records, name: str | None, unnamed: list[str], *, to_order: bool
) -> dict[str, str]:
    """The items that can have no node, each with the reason. The facts lack the `unnamed` ones."""
    if name not in (None, *MOMENT_FAMILIES):
        raise InputError(f"For a catalogue, --distribution takes {listing(MOMENT_FAMILIES)}.")
    left_out = dict.fromkeys(unnamed, "no row in the facts")
    if (size := len(records.items) - len(left_out)) > limits.NODES:
        raise InputError(
            f"There are {size:,} items, and the limit is {limits.NODES:,}. Choose with --where."
        )
    for item, own in records.items.items():
        if not (to_order or own.units.any()):
            left_out[item] = "no sales in the records"
        elif item not in left_out and (item == EVERY_NODE or len(item) > _LONGEST_NAME):
            if to_order:
                limit = f"A name has up to {_LONGEST_NAME} characters, and is not {EVERY_NODE!r}."
                raise InputError(f"Rename the item {brief(item)}. {limit}")
            left_out[item] = "a name that no node may have"
    _check_some_left(records, left_out)
    return left_out


def _check_some_left(records: Records, left_out: Mapping[str, str]) -> None:
    if len(left_out) == len(records.items):
        item, reason = next(iter(left_out.items()))
        raise InputError(f"No item can be fitted. The first, {brief(item)}, has {reason}.")


def fit_items(
    records: Records, outlook: Outlook, left_out: dict[str, str], *, to_order: bool, is_brief: bool
) -> tuple[Choice, dict[str, Choice]]:
    """The sum of the items, and each item's choice. Any that has none is added to `left_out`.

    A fit that `is_brief` is for `order`'s formula, which tabulates nothing.
    """
    origin, items = int(records.periods[-1]) + 1, {}
    with task("Fitting items", len(outlook.names)) as advance:
        for row, item in enumerate(outlook.names):
            choice = choice_of(records.items[item], origin, outlook, row)
            if is_brief or not is_too_wide(choice.distribution):
                items[item] = choice
            elif to_order:
                raise InputError(
                    f"{brief(item)} sells too many units to simulate, which its settings call for. "
                    "Count it in larger units, such as cases or thousands."
                )
            else:
                left_out[item] = "too wide a spread to tabulate: count it in larger units"
            advance(1)
    _check_some_left(records, left_out)
    total = _sum(records, list(items.values()))
    # It is only shown, so it is never tabulated, however large it is.
    distribution = Normal(mean=for_file(total.means), sd=for_file(np.sqrt(total.variances)))
    kinds = defaultdict(list)
    for item, reason in left_out.items():
        kinds[f"Left out, with {reason}"].append(item)
    for kind, item in () if to_order else _doubts(records, items, outlook):
        kinds[kind].append(item)
    warnings = tuple(f"{kind}: {count_and_list(names)}." for kind, names in kinds.items())
    season, reason = outlook.forecasts.season, "the sum of the items"
    return Choice(records, distribution, season, origin, reason, (), warnings, total), items


def _sum(records: Records, choices: list[Choice]) -> Forecast:
    forecasts = [choice.forecast for choice in choices if choice.forecast]
    fitted = np.zeros(len(records))
    for choice, predicted in zip(choices, forecasts, strict=True):
        places = np.searchsorted(records.periods, choice.records.periods)
        fitted[places] += np.nan_to_num(predicted.fitted)
    fitted[0] = np.nan  # Nothing was expected before the first record.

    def added(key: str) -> Floats:
        return np.asarray(np.sum([getattr(predicted, key) for predicted in forecasts], axis=0))

    has_trend = any(predicted.kind == "trend" for predicted in forecasts)
    moments = added("levels"), added("means"), added("variances")
    return Forecast("trend" if has_trend else "steady", fitted, *moments)


def _doubts(records: Records, items: dict[str, Choice], outlook: Outlook) -> list[tuple[str, str]]:
    """Each kind of warning, with an item that it concerns."""
    unit, last, found = records.per, int(records.periods[-1]), []
    flags = flags_of(outlook)
    for row, item in enumerate(outlook.names):
        if (choice := items.get(item)) is None:
            continue
        if len(choice.records) < FEW_RECORDS:
            found.append((f"Fitted roughly, to fewer than {FEW_RECORDS} records", item))
        if last - choice.records.periods[-1] >= 3:
            found.append((f"No record in the last 3 {unit}s", item))
        if flags["odd sale"][row]:
            found.append(("Fitted without one odd sale", item))
        if outlook.follows and flags["dying"][row]:
            found.append(("Dying, and planned to sell little or nothing", item))
        elif outlook.follows and flags["new"][row]:
            found.append(("New, and planned on the sales since the first", item))
        elif choice.movement != "steady":
            found.append((f"Planned to follow a {choice.movement}", item))
    return found
