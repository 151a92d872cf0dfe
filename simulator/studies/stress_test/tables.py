"""Stress tests and breaking points as tables of text, from their JSON."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from simulator.output.tables import TextTable, alike
from simulator.output.wording import NONE, amount, growth, percent, percent_with_margin, with_margin
from simulator.statistics.intervals import Estimate

Facts = Mapping[str, Any]
_MOST_CHANGES = 6
_AROUND_SHOCK = "* Over the periods around the shock, not the long run."


def overview(facts: Facts) -> list[TextTable]:
    """Stress by policy, one table for each of the measures that decide."""
    columns = _alike(facts["stresses"])

    def grid(title: str, show: Callable[[Facts], str], caption: str = "") -> TextTable:
        def shown(cell: Facts) -> str:
            return "diverges" if cell["diverges"] else show(cell)

        rows = [
            [
                _starred(stress["name"], stress["window"]),
                *(shown(stress["policies"][k]) for k in columns.values()),
            ]
            for stress in facts["stresses"]
        ]
        return TextTable(title, ["Stress", *columns], rows, caption)

    windowed = any(stress["window"] for stress in facts["stresses"])
    return [
        worst_stresses(facts),
        grid(
            "Cost a period" if facts["length"] else "Expected total cost",
            lambda cell: with_margin(Estimate(**cell["cost"]), 3),
            _AROUND_SHOCK if windowed else "",
        ),
        grid("Fill rate", lambda cell: percent_with_margin(Estimate(**cell["fill_rate"]))),
        ranking(facts),
    ]


def _alike(stresses: Sequence[Facts]) -> dict[str, int]:
    """The place of each policy, or of the first of several that act alike under all `stresses`."""

    def figures(k: int) -> int | str:
        cells = [stress["policies"][k] for stress in stresses]
        if all(cell["diverges"] for cell in cells) and not stresses[0]["diverges"]:
            return k
        return str([{**cell, "policy": None} for cell in cells])

    cells = stresses[0]["policies"]
    return dict(alike(((cell["policy"], k) for k, cell in enumerate(cells)), figures))


def _starred(name: str, around_shock: object) -> str:
    return f"{name} *" if around_shock else name


def worst_stresses(facts: Facts) -> TextTable:
    def row(each: Facts) -> list[str]:
        name = _starred(each["stress"], each["around_shock"])
        if each["policy"] is None:
            return [name, "diverges", NONE, NONE, NONE]
        share, usual = each["relative_rise"]["mean"], each["planned_fill_rate"]
        fill_rate = each["fill_rate"]["mean"]
        return [
            name if each["converged"] else f"{name} (unconverged)",
            with_margin(Estimate(**each["cost"]), 3),
            with_margin(Estimate(**each["rise"]), 3, signed=True)
            if share is None
            else growth(share),
            percent(fill_rate),
            NONE if usual is None else f"{100 * (fill_rate - usual):+z.1f}",
        ]

    harms = facts["worst_stresses"]
    caption = "The cheapest policy under each stress, beside the cheapest in the plan."
    caption += " Points are the change in its fill rate."
    if any(each["around_shock"] for each in harms):
        caption += f" {_AROUND_SHOCK}"
    header = ["Stress", "Least cost", "From plan", "Fill rate", "Points"]
    return TextTable("What hurts, worst first", header, [row(each) for each in harms], caption)


def ranking(facts: Facts) -> TextTable:
    is_scaled, cells = (
        facts["scaled_ranked_by"] == "scaled_regret",
        facts["stresses"][0]["policies"],
    )
    names = {cells[k]["policy"]: name for name, k in _alike(facts["stresses"]).items()}
    ranks = [each for each in facts["scaled_ranking"] if each["policy"] in names]
    show = percent if is_scaled else amount
    rows, tied = [], sum(each["may_be_safest"] for each in ranks) > 1
    for each in ranks:
        mean, low, high = Estimate(**each["worst_regret"])
        mark = "\N{NO-BREAK SPACE}(tied)" if tied and each["may_be_safest"] else ""
        rows.append(
            [
                names[each["policy"]] + mark,
                "diverges" if mean is None else show(mean),
                NONE if low is None else f"{show(low)} to {show(high)}",
                NONE if mean == 0 else each["worst_stress"],
            ]
        )
    caption = "Regret is the cost above the best of these policies under the same stress"
    caption += ", as a share of the best planned cost over the same periods." if is_scaled else "."
    if tied:
        caption += " The data cannot separate the policies marked as tied."
    header = ["Policy", "Worst regret", "Interval", "Under"]
    return TextTable("Ranking, safest first", header, rows, caption)


def details(facts: Facts) -> list[TextTable]:
    """One table for each stress, with every measure."""
    return [_detail(stress, facts["scaled_ranked_by"]) for stress in facts["stresses"]]


def _detail(stress: Facts, regret: str) -> TextTable:
    def recovery(cell: Facts) -> str:
        periods = with_margin(Estimate(**cell["recovery"]), 2)
        return f"≥ {periods}" if cell["unrecovered"] else periods

    def plain(name: str) -> Callable[[Facts], str]:
        return lambda cell: with_margin(Estimate(**cell[name]), 3)

    def share(name: str, signed: bool = False) -> Callable[[Facts], str]:
        return lambda cell: percent_with_margin(Estimate(**cell[name]), signed=signed)

    columns = {
        "Cost": lambda cell: "diverges" if cell["diverges"] else plain("cost")(cell),
        "From plan": share("relative_change", signed=True),
        "Regret": share(regret) if regret == "scaled_regret" else plain(regret),
        "Fill rate": share("fill_rate"),
        "Worst 5%": plain("cost_cvar"),
        "Peak backlog": plain("peak_backlog"),
    }
    caption = [_changes(stress), *(note[0].upper() + note[1:] for note in stress["notes"])]
    if regret == "scaled_regret" and len(stress["policies"]) > 1 and not stress["diverges"]:
        caption.append("Regret is a share of the best planned cost.")
    if any(cell["recovery"]["mean"] is not None for cell in stress["policies"]):
        columns["Periods to recover"] = recovery
    if any(cell["unrecovered"] for cell in stress["policies"]):
        caption.append("≥ marks a policy that had not always recovered when the run ended.")
    if stress["window"]:
        caption.append(
            "Measured, with the plan, over periods {:,} to {:,}.".format(*stress["window"])
        )
    rows = [
        [name, *(show(stress["policies"][k]) for show in columns.values())]
        for name, k in _alike([stress]).items()
    ]
    return TextTable(stress["name"], ["Policy", *columns], rows, " ".join(caption).strip())


def _changes(stress: Facts) -> str:
    parts = [
        f"{key} = {value:.6g}" if isinstance(value, int | float) else f"{key} changed"
        for key, value in stress["actual"].items()
    ]
    if len(parts) > _MOST_CHANGES:
        parts[_MOST_CHANGES - 1 :] = [f"{len(parts) - _MOST_CHANGES + 1:,} more keys"]
    for shock in stress["shocks"]:
        factors = [f"{key} × {shock[key]:g}" for key in ("demand", "capacity") if key in shock]
        place = f" at {shock['node']}" if "node" in shock else ""
        periods = f"in periods {shock['first']} to {shock['last']}"
        parts.append(f"{' and '.join(factors)}{place} {periods}")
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
