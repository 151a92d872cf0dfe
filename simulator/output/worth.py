"""What announcements, a backup supplier and central control are worth, in words."""

from collections.abc import Mapping

from simulator.findings.ranking import is_clearly_positive
from simulator.findings.worth import Remedies, Saving, Worth
from simulator.output.tables import TextTable
from simulator.output.wording import (
    DIVERGES,
    as_typed,
    percent,
    percent_with_margin,
    quoted,
    solved,
    with_margin,
)
from simulator.statistics.intervals import Estimate

_SLIGHT = 0.001  # A smaller share of the cost is not worth a figure.
# If at most the first share of the lesser saving overlaps with the other, the two add up. From the
# second on, it is largely replaced.
_LITTLE, _MOST = 0.1, 2 / 3


def table(title: str, heading: str, rows: Mapping[str, Worth]) -> TextTable:
    def cells(row: Worth) -> list[str]:
        saving = percent_with_margin(Estimate(0) if row.is_nil and row.saving.mean else row.saving)
        if row.cost.mean is None:
            return [DIVERGES, saving]
        if row.basis == "simulated":
            return [with_margin(row.cost), saving]
        is_exact = row.basis == "exact"
        return [solved(row.cost.mean, is_exact=is_exact), saving if is_exact else f"~{saving}"]

    cost, caption = "Optimal cost", ""
    if all(row.basis == "simulated" for row in rows.values()):
        cost = "Simulated cost"
        caption = "The optimum is not known, so “lookahead” and “no-aci” stand in for it."
    lines = [[name, *cells(row)] for name, row in rows.items()]
    return TextTable(title, [heading, cost, "Saving"], lines, caption)


def saved(worth: Worth) -> str:
    """The share that it saves, if that is clear."""
    if worth.is_clear:
        return _size(worth.saving)
    is_loss = is_clearly_positive(worth.saving.shifted(0, -1))
    return "nothing" if worth.is_nil or is_loss else "nothing clear"


def evidence(saving: Saving) -> str:
    """The two policies behind a saving, and how they were measured."""
    worth, policy, versus = saving.worth, quoted(saving.policy), quoted(saving.versus)
    loss, pair = worth.saving.shifted(0, -1), f"{policy} against {versus}"
    how = "in one run" if worth.basis == "simulated" and loss.low is None else worth.basis
    if worth.is_clear or loss.mean is None:  # The other may cost nothing.
        return f"{pair}, {how}"
    if worth.is_nil:
        return f"{policy} costs the same as {versus}, {how}"
    if is_clearly_positive(loss):
        return f"{policy} costs {_size(loss)} more than {versus}, {how}"
    return f"{pair}, {how}: cost {percent_with_margin(loss, signed=True)}"


def _size(share: Estimate) -> str:
    is_slight = (share.high or share.mean or 0) < _SLIGHT
    return f"under {as_typed(_SLIGHT)}" if is_slight else percent_with_margin(share)


def on_remedies(remedies: Remedies) -> str:
    return ("" if remedies.is_exact else "By simulation: ") + _on_remedies(remedies)


def _on_remedies(remedies: Remedies) -> str:
    rows = remedies.rows
    if not remedies.is_converged:
        return "The runs did not settle, so what each remedy is worth is not known."
    if rows["backup"].cost.mean is None or ("both" in rows and rows["both"].cost.mean is None):
        return "Even with the backup, no policy was found that keeps up."
    if rows["neither"].cost.mean is None:
        needed = "The main supplier cannot keep up alone, so nothing replaces the backup."
        if "both" in rows:
            return f"{needed} With it, announcements save {saved(rows['both'])}."
        return needed
    if "both" not in rows:
        return f"The backup saves {saved(rows['backup'])}. Announcements play no part here."
    alone = announced, bought = rows["announcements"], rows["backup"]
    figures = (
        f"Alone, announcements save {saved(announced)} and the backup {saved(bought)}. "
        f"Together they save {saved(rows['both'])}."
    )
    if not all(is_clearly_positive(each.saving.shifted(-_SLIGHT)) for each in alone):
        return figures
    shares = announced.saving.mean or 0, bought.saving.mean or 0
    return f"{figures} {_replacement(*shares, remedies.overlap)}"


def _replacement(announced: float, bought: float, overlap: Estimate) -> str:
    lesser, mean = min(announced, bought), overlap.mean or 0
    low, high = (mean if end is None else end for end in (overlap.low, overlap.high))
    if -_LITTLE * lesser <= low and high <= _LITTLE * lesser:
        return "Neither replaces the other: their savings about add up."
    if high < 0:
        return "Neither replaces the other: each makes the other worth more."
    if low <= 0:
        return "The runs cannot tell whether one replaces the other."
    extent = "largely" if low >= _MOST * lesser else "partly"
    greater = max(announced, bought)
    rest = (lesser - mean) / (1 - greater) if greater < 1 else 0
    more = f"a further {percent(rest)}" if rest > _SLIGHT else "next to nothing more"
    if announced <= bought:
        return f"The backup {extent} replaces announcements: once it is there, they save {more}."
    return f"Announcements {extent} replace the backup: once they are there, it saves {more}."
