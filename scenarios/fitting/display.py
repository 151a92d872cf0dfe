"""A fit as a notebook shows it, and its items as rows of a table."""

from html import escape
from typing import Any

from scenarios.fitting.choice import Findings, figure

_MOST_ITEMS = 10


def item_rows(fit: Findings) -> list[dict[str, Any]]:
    """A row for each item, the largest first. `mean` and `sd` are those of period 1."""
    rows = []
    choices = fit.items or {fit.scenario.name: fit.demand}
    points = {point.name: point for point in fit.scenario.network}
    for name, choice in choices.items():
        point = points[name] if fit.items else fit.scenario.retailer
        first = point.demand.pmfs()[0]
        rows.append(
            {
                "item": name,
                "observations": len(choice.records),
                "total": choice.records.total,
                "last": choice.records.label(choice.records.periods[-1]),
                "distribution": point.demand.distribution,
                "movement": choice.movement,
                "season": choice.season,
                "mean": first.mean,
                "sd": first.variance**0.5,
                "lead_time": point.mean_lead_time,
                "initial_inventory": point.initial_inventory,
            }
        )
    return sorted(rows, key=lambda row: -row["mean"])


def left_out_rows(fit: Findings) -> list[dict[str, Any]]:
    return [{"item": name, "left_out": reason} for name, reason in fit.left_out.items()]


def largest_items(fit: Findings) -> tuple[str, list[str], list[list[str]]]:
    """The title, header and rows of a table of the items with the most demand."""
    rows = item_rows(fit)
    shown = rows[:_MOST_ITEMS]
    share = sum(row["mean"] for row in shown) / max(sum(row["mean"] for row in rows), 1e-12)
    title = "Demand in period 1"
    if len(shown) < len(rows):
        title += f": the {len(shown)} largest of {len(rows):,} items, with {share:.0%} of it"
    header = ["Item", "Distribution", "Movement", "Mean", "SD", "Opening stock"]
    cells = [
        [
            *(row[key] for key in ("item", "distribution", "movement")),
            *(figure(row[key]) for key in ("mean", "sd", "initial_inventory")),
        ]
        for row in shown
    ]
    return title, header, cells


def as_html(fit: Findings) -> str:
    import pandas as pd

    parts = []
    for role, choice in {"Demand": fit.demand, "Capacity": fit.capacity}.items():
        if choice is None:
            continue
        parts.append(f"<p><strong>{role}: {escape(choice.describe())}</strong></p>")
        parts.append(f"<p>{escape(choice.records.describe())}</p>")
        header = ["Candidate", "BIC", "Distance"]
        rows = [[c.name, f"{c.bic:,.1f}", f"{c.distance:.1%}"] for c in choice.candidates]
        if choice.forecast:
            title, header, rows = largest_items(fit)
            parts.append(f"<p>{title}</p>")
        parts.append(pd.DataFrame(rows, columns=header).to_html(index=False, border=0))
        parts += [f"<p>Note: {escape(note)}</p>" for note in choice.records.notes]
    parts += [f"<p>Warning: {escape(warning)}</p>" for warning in fit.warnings]
    if fit.placeholders:
        parts.append(f"<p>Placeholders: {escape(', '.join(fit.placeholders))}.</p>")
    # These classes keep MathJax from reading a user's dollar signs as mathematics.
    return "\n".join(['<div class="tex2jax_ignore mathjax_ignore">', *parts, "</div>"])
