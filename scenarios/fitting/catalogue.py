"""Fitting every item of a history at once, each by the moments of its forecast."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from scenarios.distributions import Normal
from scenarios.errors import InputError, brief
from scenarios.fitting.choice import FEW_RECORDS, Choice, about_forecast
from scenarios.fitting.draft import Draft, check_some_left
from scenarios.fitting.estimates import for_file, is_too_wide
from scenarios.fitting.flags import flags_of
from scenarios.fitting.outlook import Forecast, Outlook
from scenarios.reading.words import count_and_list
from scenarios.runtime.progress import task


def fit_items(draft: Draft, outlook: Outlook) -> tuple[Choice, dict[str, Choice], dict[str, str]]:
    """The sum of the items, each item's choice, and the reason for each that has none."""
    records, left_out = draft.records, dict(draft.left_out)
    items: dict[str, Choice] = {}
    with task("Fitting items", len(outlook.names)) as advance:
        for row, item in enumerate(outlook.names):
            choice = about_forecast(records.items[item], outlook, row)
            if draft.is_brief or not is_too_wide(choice.distribution):
                items[item] = choice
            elif draft.request.to_order:
                raise InputError(
                    f"{brief(item)} sells too many units to simulate, which its settings call for. "
                    "Count it in larger units, such as cases or thousands."
                )
            else:
                left_out[item] = "too wide a spread to tabulate: count it in larger units"
            advance(1)
    check_some_left(records, left_out)
    doubts = defaultdict(list)
    for item, reason in left_out.items():
        doubts[f"Left out, with {reason}"].append(item)
    if not draft.request.to_order:  # An order sheet has flags in place of these.
        doubts |= _doubts(items, outlook)
    warnings = tuple(f"{kind}: {count_and_list(names)}." for kind, names in doubts.items())
    total = Forecast(outlook, [row for row, item in enumerate(outlook.names) if item in items])
    # The sum is only shown, so it is never tabulated, however large it is.
    normal = Normal(mean=for_file(total.means), sd=for_file(np.sqrt(total.variances)))
    season, origin = outlook.forecasts.season, outlook.sales.origin
    summed = Choice(records, normal, season, origin, total, (), warnings, "the sum of the items")
    return summed, items, left_out


def _doubts(items: Mapping[str, Choice], outlook: Outlook) -> dict[str, list[str]]:
    """Each kind of warning, with the items that it concerns."""
    flags, doubts = flags_of(outlook), defaultdict(list)
    for row, item in enumerate(outlook.names):
        if (choice := items.get(item)) is None:
            continue
        if len(choice.records) < FEW_RECORDS:
            doubts[f"Fitted roughly, to fewer than {FEW_RECORDS} records"].append(item)
        if not outlook.sales.recorded[row, -3:].any():
            doubts[f"No record in the last 3 {choice.records.per}s"].append(item)
        if flags["odd sale"][row]:
            doubts["Fitted without one odd sale"].append(item)
        if outlook.follows and flags["dying"][row]:
            doubts["Dying, and planned to sell little or nothing"].append(item)
        elif outlook.follows and flags["new"][row]:
            doubts["New, and planned on the sales since the first"].append(item)
        elif choice.movement != "steady":
            doubts[f"Planned to follow a {choice.movement}"].append(item)
    return doubts
