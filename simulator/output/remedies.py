"""What announcements and a backup supplier are worth, in words."""

from simulator.findings.remedies import Remedies, Remedy
from simulator.output.tables import TextTable
from simulator.output.wording import amount, percent, percent_with_margin, with_margin
from simulator.statistics.intervals import Estimate

NAMES = {
    (False, False): "neither",
    (True, False): "announcements",
    (False, True): "backup",
    (True, True): "both",
}
_NOTHING = 5e-4  # A share of the cost that is too small to count as a saving.
# If at most the first share of the lesser saving overlaps with the other, the two add up. From the
# second on, it is largely replaced.
_LITTLE, _MOST = 0.1, 2 / 3


def table(found: Remedies, *, in_plan: bool) -> TextTable:
    def cells(row: Remedy) -> list[str]:
        cost = amount(row.cost.mean, 6) if found.is_exact else with_margin(row.cost)
        shown = "diverges" if row.cost.mean is None else cost
        return [NAMES[row.announcements, row.backup], shown, percent_with_margin(row.saving)]

    title = f"Announcements, the backup, or both{', in the plan' if in_plan else ''}"
    header, caption = ["With", "Optimal cost", "Saving"], ""
    if not found.is_exact:
        header[1] = "Simulated cost"
        caption = "By lookahead, where the optimum is not known. The savings are paired."
    return TextTable(title, header, list(map(cells, found.rows)), caption)


def verdict(found: Remedies) -> str:
    if not found.is_converged:
        return "The runs did not settle, so what each remedy is worth is not known."
    rows = {NAMES[row.announcements, row.backup]: row for row in found.rows}
    savings = {name: row.saving for name, row in rows.items()}
    if rows["backup"].cost.mean is None or ("both" in rows and rows["both"].cost.mean is None):
        return "Even with the backup, no policy was found that keeps up."
    if rows["neither"].cost.mean is None:
        needed = "The main supplier cannot keep up alone, so nothing replaces the backup."
        if "both" in rows:
            return f"{needed} With it, announcements save {_share(savings['both'])}."
        return needed
    if "both" not in rows:
        return f"The backup saves {_share(savings['backup'])}. Announcements play no part here."
    announced, bought, both = (savings[name] for name in ("announcements", "backup", "both"))
    figures = (
        f"Alone, announcements save {_share(announced)} and the backup {_share(bought)}. "
        f"Together they save {_share(both)}."
    )
    if not (_is_clear(announced) and _is_clear(bought)):
        return figures
    return f"{figures} {_replacement(announced.mean or 0, bought.mean or 0, found.overlap)}"


def _replacement(announced: float, bought: float, overlap: Estimate) -> str:
    lesser, mean = min(announced, bought), overlap.mean or 0
    low, high = (mean if end is None else end for end in (overlap.low, overlap.high))
    if -_LITTLE * lesser <= low and high <= _LITTLE * lesser:
        return "Neither replaces the other: their savings about add up."
    if high < 0:
        return "Neither replaces the other: each makes the other worth more."
    if low <= 0:
        return "These draws cannot tell whether one replaces the other."
    extent = "largely" if low >= _MOST * lesser else "partly"
    greater = max(announced, bought)
    rest = (lesser - mean) / (1 - greater) if greater < 1 else 0
    more = f"a further {percent(rest)}" if rest > _NOTHING else "next to nothing more"
    if announced <= bought:
        return f"The backup {extent} replaces announcements: once it is there, they save {more}."
    return f"Announcements {extent} replace the backup: once they are there, it saves {more}."


def _is_clear(saving: Estimate) -> bool:
    return ((saving.mean if saving.low is None else saving.low) or 0) > _NOTHING


def _share(saving: Estimate) -> str:
    if _is_clear(saving):
        return percent(saving.mean)
    return "next to nothing" if saving.low is None else "nothing that these draws can show"
