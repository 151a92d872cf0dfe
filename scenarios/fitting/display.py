"""A fit as a notebook shows it."""

from html import escape

from scenarios.fitting.findings import Findings


def as_html(fit: Findings) -> str:
    import pandas as pd

    parts = []
    for role, choice in {"Demand": fit.demand, "Capacity": fit.capacity}.items():
        if choice is None:
            continue
        rows = [
            (each.distribution.distribution, f"{each.bic:,.1f}", f"{each.distance:.1%}")
            for each in choice.candidates
        ]
        parts.append(f"<p><strong>{role}: {escape(choice.describe())}</strong></p>")
        parts.append(f"<p>{escape(choice.records.describe())}</p>")
        table = pd.DataFrame(rows, columns=["Candidate", "BIC", "Distance"])
        parts.append(table.to_html(index=False, border=0))
        parts += [f"<p>Note: {escape(note)}</p>" for note in choice.records.notes]
    parts += [f"<p>Warning: {escape(warning)}</p>" for warning in fit.warnings]
    if fit.placeholders:
        parts.append(f"<p>Placeholders: {escape(', '.join(fit.placeholders))}.</p>")
    # These classes keep MathJax from reading a user's dollar signs as mathematics.
    return "\n".join(['<div class="tex2jax_ignore mathjax_ignore">', *parts, "</div>"])
