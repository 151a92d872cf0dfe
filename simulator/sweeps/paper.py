"""The 74 cells of Jakšič and Rusjan (2009), DOI 10.2478/v10051-009-0010-5, as a built-in study."""

import statistics
from collections.abc import Iterator
from itertools import groupby
from typing import Any

import scenarios
from scenarios import Scenario
from simulator.output.cells import hashable, label
from simulator.output.tables import TextTable
from simulator.output.wording import NONE, percent
from simulator.sweeps.factors import as_grids
from simulator.sweeps.measuring import Row
from simulator.sweeps.study import Study

NAME = "paper"
KEYS = ["demand.cv", "capacity.cv", "costs.backorder", "aci_horizon"]
POLICIES = ("optimal", "heuristic", "lookahead")

# The costs printed in the paper's Table 2, by the first three KEYS and then by ACI horizon.
_PRINTED: dict[str, dict[tuple[float, ...], list[float]]] = {
    "optimal": {
        (0, 0, 5): [2.91],
        (0, 0, 20): [2.91],
        (0.5, 0, 5): [21.30],
        (0.5, 0, 20): [30.28],
        (0.25, 0.25, 5): [13.84, 13.13, 12.83, 12.77, 12.76],
        (0.25, 0.25, 20): [20.22, 18.47, 17.41, 17.06, 17.02],
        (0.25, 0.5, 5): [19.96, 17.60, 16.65, 16.35, 16.28],
        (0.25, 0.5, 20): [36.85, 32.41, 29.80, 28.76, 28.51],
        (0.5, 0.25, 5): [22.91, 22.50, 22.31, 22.26, 22.26],
        (0.5, 0.25, 20): [35.40, 34.09, 33.30, 32.96, 32.86],
        (0.5, 0.5, 5): [28.63, 27.01, 26.36, 26.18, 26.14],
        (0.5, 0.5, 20): [54.05, 51.00, 49.15, 48.37, 48.17],
        (0.7, 0.5, 5): [38.70, 37.44, 36.94, 36.81, 36.78],
        (0.7, 0.5, 20): [76.10, 74.09, 72.83, 72.24, 72.09],
        (0.5, 0.7, 5): [40.73, 37.12, 35.89, 35.49, 35.39],
        (0.5, 0.7, 20): [93.43, 89.21, 86.45, 85.22, 84.88],
        (0.7, 0.7, 5): [49.97, 47.14, 46.17, 45.88, 45.82],
        (0.7, 0.7, 20): [115.82, 112.92, 110.89, 109.99, 109.74],
    },
    "heuristic": {
        (0, 0, 5): [2.91],
        (0, 0, 20): [2.91],
        (0.5, 0, 5): [22.74],
        (0.5, 0, 20): [30.41],
        (0.25, 0.25, 5): [13.99, 13.32, 13.32, 13.43, 13.46],
        (0.25, 0.25, 20): [21.10, 19.03, 17.50, 17.07, 17.02],
        (0.25, 0.5, 5): [20.20, 17.63, 16.90, 16.85, 16.92],
        (0.25, 0.5, 20): [42.12, 34.26, 30.78, 29.34, 28.94],
        (0.5, 0.25, 5): [23.68, 23.31, 23.40, 23.56, 23.60],
        (0.5, 0.25, 20): [35.42, 34.19, 33.32, 33.02, 32.99],
        (0.5, 0.5, 5): [28.68, 27.21, 26.60, 26.47, 26.44],
        (0.5, 0.5, 20): [58.41, 52.52, 49.69, 48.70, 48.40],
        (0.7, 0.5, 5): [39.35, 38.24, 38.03, 37.97, 37.95],
        (0.7, 0.5, 20): [78.24, 74.48, 73.07, 72.53, 72.45],
        (0.5, 0.7, 5): [41.31, 37.32, 36.35, 36.27, 36.25],
        (0.5, 0.7, 20): [100.23, 92.11, 88.10, 86.04, 85.44],
        (0.7, 0.7, 5): [50.86, 47.69, 46.62, 46.25, 46.11],
        (0.7, 0.7, 20): [124.64, 114.65, 111.64, 110.52, 110.04],
    },
}


def study() -> Study:
    grids = as_grids(
        dict(zip(KEYS, [*case, range(len(costs))], strict=True))
        for case, costs in _PRINTED["optimal"].items()
    )
    scenario = scenarios.load("peak-season").with_changes({"name": NAME})
    return Study(scenario, grids, POLICIES, exact=True)


def is_described_by(description: dict[str, Any]) -> bool:
    """Whether a stored sweep is of the paper's model, so that the printed figures apply to it."""
    if description["varied"] != KEYS or not description["exact"] or description["actual"]:
        return False
    return Scenario(**description["scenario"] | {"ordering": "in_turn"}) == study().scenario


def beside_printed(rows: list[Row]) -> list[Row]:
    """`rows` with the value of ACI and the gap to optimal: ours, and from the printed costs."""
    ours = {(row["policy"], *_cell(row)): row["cost"] for row in rows}
    printed = {
        (policy, *case, horizon): cost
        for policy, cases in _PRINTED.items()
        for case, costs in cases.items()
        for horizon, cost in enumerate(costs)
    }
    for row in rows:
        policy, cell = row["policy"], _cell(row)
        for prefix, costs in (("", ours), ("printed_", printed)):
            cost = costs.get((policy, *cell))
            without_aci, best = costs.get((policy, *cell[:-1], 0)), costs.get(("optimal", *cell))
            row[f"{prefix}cost"] = cost
            row[f"{prefix}value_of_aci"] = 1 - cost / without_aci if cost and without_aci else None
            row[f"{prefix}gap"] = cost / best - 1 if cost and best else None
    return rows


def findings(rows: list[Row]) -> Iterator[str]:
    """The paper's findings in words, ours beside the printed, over the cells that have both."""

    def columns(policy: str, *names: str) -> list[list[float]]:
        known = [x for x in rows if x["policy"] == policy and None not in map(x.get, names)]
        return [[row[name] for row in known] for name in names]

    def spread(gaps: list[float], what: str = " more than “optimal”") -> str:
        mean = percent(statistics.fmean(gaps))
        return f"{mean}{what} on average and {percent(max(gaps))} at worst"

    ours, printed = columns("optimal", "value_of_aci", "printed_value_of_aci")
    if len(set(ours)) > 1 and len(set(printed)) > 1:
        yield (
            f"The value of ACI peaks at {percent(max(ours))} (printed: {percent(max(printed))}), "
            f"and correlates at {statistics.correlation(ours, printed):.2f} with the printed one."
        )
    ours, printed = columns("heuristic", "gap", "printed_gap")
    if ours:
        yield f"“heuristic” costs {spread(ours)} (printed: {spread(printed, '')})."
    if ours := columns("lookahead", "gap")[0]:
        yield f"“lookahead” costs {spread(ours)}."


def tables(rows: list[Row]) -> list[TextTable]:
    def pair(row: Row, name: str) -> list[str]:
        """Our figure and the printed one: a cost as it is, and a share in percent."""
        factor, places = (1, 2) if name == "cost" else (100, 1)
        figures = row.get(name), row.get(f"printed_{name}")
        return [NONE if each is None else f"{factor * each:z.{places}f}" for each in figures]

    costs, shares = [], []
    for cell, group in groupby(rows, _cell):
        values, by_policy = list(map(label, cell)), {row["policy"]: row for row in group}
        best, rule, ahead = (by_policy.get(name, {}) for name in POLICIES)
        costs.append([*values, *pair(best, "cost"), *pair(rule, "cost"), pair(ahead, "cost")[0]])
        gaps = [*pair(rule, "gap"), pair(ahead, "gap")[0]]
        shares.append([*values, *pair(best, "value_of_aci"), *gaps])
    keys = ["Demand\ncv", "Capacity\ncv", "b", "n"]
    return [
        TextTable(
            "Exact cost, by backorder cost b and ACI horizon n",
            [*keys, "optimal", "printed", "heuristic", "printed", "lookahead"],
            costs,
            "Printed: Table 2 of Jakšič and Rusjan (2009). Its costs do not follow from its stated "
            "parameters: with nothing random, 5 units are held through period 3, which costs "
            "5 × 0.99² = 4.90, and it prints 2.91.",
            keys=len(keys),
        ),
        TextTable(
            "Value of ACI, and gap to optimal, in %",
            [*keys, "Value\nof ACI", "printed", "heuristic\ngap", "printed", "lookahead\ngap"],
            shares,
            "The printed shares are worked out from the printed costs, in the same way as ours.",
            keys=len(keys),
        ),
    ]


def _cell(row: Row) -> list[Any]:
    return [hashable(row[key]) for key in KEYS]
