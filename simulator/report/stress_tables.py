"""Stress tests and breaking points as tables of text, from their JSON."""

from collections.abc import Callable, Mapping
from typing import Any

from simulator.output.wording import NONE, amount, percent, percent_with_margin, with_margin
from simulator.report.tables import TextTable
from simulator.statistics.intervals import Estimate

Facts = Mapping[str, Any]


def overview(facts: Facts) -> list[TextTable]:
    """Stress by policy, one table for each of the measures that decide."""
    names = [cell["policy"] for cell in facts["stresses"][0]["policies"]]

    def grid(title: str, show: Callable[[Facts], str], caption: str = "") -> TextTable:
        rows = [
            [
                stress["name"] + " *" * bool(stress["window"]),
                *("diverges" if cell["diverges"] else show(cell) for cell in stress["policies"]),
            ]
            for stress in facts["stresses"]
        ]
        return TextTable(title, ["Stress", *names], rows, caption)

    windowed = any(stress["window"] for stress in facts["stresses"])
    return [
        grid(
            "Cost a period" if facts["length"] else "Expected total cost",
            lambda cell: with_margin(Estimate(**cell["cost"]), 3),
            "* Over the periods around the shock, not the long run." * windowed,
        ),
        grid("Fill rate", lambda cell: percent_with_margin(Estimate(**cell["fill_rate"]))),
        ranking(facts),
    ]


def ranking(facts: Facts) -> TextTable:
    show = percent if facts["ranked_by"] == "relative_regret" else amount
    rows, tied = [], sum(each["may_be_safest"] for each in facts["ranking"]) > 1
    for each in facts["ranking"]:
        mean, low, high = Estimate(**each["worst_regret"])
        rows.append(
            [
                each["policy"] + "\N{NO-BREAK SPACE}=" * (tied and each["may_be_safest"]),
                "diverges" if mean is None else show(mean),
                NONE if low is None else f"{show(low)} to {show(high)}",
                NONE if mean == 0 else each["worst_stress"],
            ]
        )
    caption = "Regret is the cost above the best of these policies under the same stress."
    if tied:
        caption += " The data cannot separate the policies marked =."
    header = ["Policy", "Worst regret", "Interval", "Under"]
    return TextTable("Ranking, safest first", header, rows, caption)


def details(facts: Facts) -> list[TextTable]:
    """One table for each stress, with every measure."""
    return [_detail(stress, facts["ranked_by"]) for stress in facts["stresses"]]


def _detail(stress: Facts, regret: str) -> TextTable:
    def recovery(cell: Facts) -> str:
        return "≥ " * bool(cell["unrecovered"]) + with_margin(Estimate(**cell["recovery"]), 2)

    def plain(name: str) -> Callable[[Facts], str]:
        return lambda cell: with_margin(Estimate(**cell[name]), 3)

    def share(name: str, signed: bool = False) -> Callable[[Facts], str]:
        return lambda cell: percent_with_margin(Estimate(**cell[name]), signed=signed)

    columns = {
        "Cost": lambda cell: "diverges" if cell["diverges"] else plain("cost")(cell),
        "From plan": share("relative_change", signed=True),
        "Regret": share(regret) if regret == "relative_regret" else plain(regret),
        "Fill rate": share("fill_rate"),
        "Worst 5%": plain("cost_cvar"),
        "Peak backlog": plain("peak_backlog"),
    }
    caption = [_changes(stress), *(note[0].upper() + note[1:] for note in stress["notes"])]
    if any(cell["recovery"]["mean"] is not None for cell in stress["policies"]):
        columns["Periods to recover"] = recovery
    if any(cell["unrecovered"] for cell in stress["policies"]):
        caption.append("≥ marks a policy that had not always recovered when the run ended.")
    if stress["window"]:
        caption.append(
            "Measured, with the plan, over periods {:,} to {:,}.".format(*stress["window"])
        )
    rows = [[cell["policy"], *(f(cell) for f in columns.values())] for cell in stress["policies"]]
    return TextTable(stress["name"], ["Policy", *columns], rows, " ".join(caption).strip())


def _changes(stress: Facts) -> str:
    parts = [
        f"{key} = {value:.6g}" if isinstance(value, int | float) else f"{key} changed"
        for key, value in stress["actual"].items()
    ]
    for shock in stress["shocks"]:
        factors = [f"{key} × {shock[key]:g}" for key in ("demand", "capacity") if key in shock]
        parts.append(f"{' and '.join(factors)} in periods {shock['first']} to {shock['last']}")
    return f"Actual world: {'; '.join(parts)}." if parts else ""


def crossings(facts: Facts) -> TextTable:
    def at(value: float | None) -> str:
        if value is None:
            return "not found"
        return "the start" if value == facts["start"] else f"{value:.4g}"

    rows = [
        [each["overtaken_by"] or each["policy"]]
        + [at(each[name]) for name in ("value", "possible_from", "certain_from")]
        for each in facts["crossings"]
    ]
    event = f"a rival overtakes {facts['crossings'][0]['policy']}"
    if facts["fill_rate"] is not None:
        event = f"the fill rate falls below {percent(facts['fill_rate'])}"
    caption = f"Searched from the plan's {facts['start']:g} to {facts['searched_to']:.5g}."
    for value in {each["diverges_at"] for each in facts["crossings"]} - {None}:
        caption += f" The system cannot keep up at {value:.5g}, so the search stopped short of it."
    header = ["Policy", "Estimate", "Possible from", "Certain from"]
    return TextTable(f"The value of {facts['key']} at which {event}", header, rows, caption)
