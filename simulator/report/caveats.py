"""A result's notes in a manager's words. A note that is not known here is shown as it is."""

import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from simulator.report import glossary
from simulator.report.parts import Step

_PLACEHOLDERS = r"These figures are placeholders, .+? yet: (.+)\. Replace .+"
_TOO_NARROW = "the ± margins may be too narrow"

# A whole note, then what it means for the decision, and what is left to say of the method.
_REWORDINGS = [
    (
        r"(.*?)(\S+) is planned on a coarser grid, in steps of (\S+) units, so its levels are .+",
        r"\1“\2” plans in steps of \3 units, so its stock targets are approximate.",
        "",
    ),
    (
        r"(.+) did not converge in time, so its levels may be off\.",
        r"The calculation of \1 was stopped before it settled, so its stock targets may be off.",
        "",
    ),
    (
        r"(.+?) is not optimal here, and orders as lookahead does: (.+)",
        r"Despite its name, \1 is not the best possible here: it orders like lookahead.",
        r"Why \1 is not exact: \2",
    ),
    (
        r"optimal is not optimal here: it was prepared for the plan\.",
        "“optimal” is the best only if the plan holds, and here it does not.",
        "",
    ),
    (
        r"(.+) had not settled after (\S+) periods, so its figures are unconverged .+",
        r"\1 had not settled after \2 periods, so its figures and margins cannot be trusted.",
        "",
    ),
    (
        r"(.+) seems to need (\S+) periods of warm-up, more than the (\S+) given, .+",
        r"\1 seems to need \2 periods to settle and was given \3, so its figures may be off.",
        "",
    ),
    (
        r"(.+) diverges: its stock or backlog was still growing steadily after (\S+) periods, .+",
        r"\1 never settles: its stock or backlog was still growing after \2 periods.",
        "",
    ),
    (r"(.+): backlog diverges, since (.+)", "", r"\1: the backlog grows without end, since \2"),
    (
        r"One replication gives no confidence interval\.",
        "There was only one run, so the part that chance played is unknown.",
        "",
    ),
    (
        r"Costs are skewed, so intervals from (\d+) replications may be too narrow\.",
        rf"There were only \1 runs, so {_TOO_NARROW}.",
        "",
    ),
    (
        r"This system takes about (.+) to forget its past, .+",
        rf"A disturbance takes about \1 to fade. The runs are short for that, so {_TOO_NARROW}.",
        "",
    ),
    (
        r"The batches of (.+) are correlated, .+",
        r"The run was too short for \1, so the ± margins are too narrow.",
        "",
    ),
    (
        r"The run hit its cap before reaching (\S+): the widest interval is (\S+)\. (.+)",
        r"The simulation stopped before costs were known to \1. The widest margin is \2.",
        r"\3",
    ),
    (
        r"(.+) has an autocorrelation of (-?)(\S+) from one (.+) to the next\. The model takes "
        r"periods as independent, which (\S+) the risk over several of them\.",
        r"\1 in one \4 is linked to that in the next (a correlation of \2\3). The plan ignores "
        r"this, and so \5 the risk over several periods.",
        "",
    ),
    (
        r"(.+) is described poorly by the (.+) distribution\. (.+)",
        r"\1 is described poorly by the pattern fitted to it, so the plan may misjudge the risk.",
        r"The fitted distribution is \2. \3",
    ),
    (
        r"(.+) has a season of (.+?)\. To fit it, (.+)",
        r"\1 has a season of \2, which this plan ignores.",
        r"To fit the season, \3",
    ),
    (
        r"(.+) moves, and is forecast for (.+?), after which its lists start again\. (.+?\.) "
        r"The forecast's own error lasts, .+",
        r"\1 is rising or falling, and is forecast for \2 only. If the forecast is off it will "
        "stay off, so the risk is greater than these figures show.",
        r"The forecast starts again after \2. \3",
    ),
    (
        r"(.+ shifted in .+ since\.) (If that will not last, give --trend none\.)",
        r"\1 Check that the shift will last.",
        r"\1 \2",
    ),
    (
        r"(.+ from the first record to the last\. This fit plans for the average): (.+)",
        r"\1, so it may be far from today's level.",
        r"To follow the trend, \2",
    ),
    (
        r"Drawn from the plan, for want of records: (.+)\.",
        r"There are no records of \1, so the plan's assumptions were simulated instead.",
        "",
    ),
    (
        r"(.+ was tuned) on other draws(.* is at an end of its range\.)",
        r"\1 on separate simulations\2 A better setting may lie beyond it.",
        "",
    ),
    (
        r"(.*)Mean (.+) is (\S+) where (\S+) was typed: a normal is cut at zero .+",
        r"\1Average \2 comes to \3, not the \4 entered, as units are whole and never negative.",
        "",
    ),
    (
        r"On the reported draws (.+), though the target was met on others\. .+",
        r"In these runs \1, though the target was met in others. Chance affects both.",
        "",
    ),
    (r"(.+ was (?:tuned|set)) on other draws(.*)", "", r"\1 on separate simulations\2"),
    (r"To match the records, the plan's periods were set to .+", "", r"\g<0>"),
    (r"Costs average the first (.+), with no warm-up\.", "", r"Costs average the first \1."),
]


class Caveats(NamedTuple):
    """Every note goes to one of these, or is split between the last two."""

    first_steps: list[Step]
    doubts: list[str]
    method: list[str]


def reworded(notes: Iterable[str], left_out: Iterable[Mapping[str, str]] = ()) -> Caveats:
    """`left_out` has the name and the reason of each policy that could not be run."""
    found = Caveats([], [], [])
    absent = {f"Left out: {each['reason']}": each["name"] for each in left_out}
    for note in notes:
        if match := re.fullmatch(_PLACEHOLDERS, note, re.S):
            found.first_steps.append(_replace_placeholders(match[1]))
            continue
        doubt, method = note, ""
        if note in absent:
            doubt, method = f"“{absent[note]}” cannot be worked out here, and is left out.", note
        for pattern, *templates in _REWORDINGS:
            if match := re.fullmatch(pattern, note, re.S):
                doubt, method = map(match.expand, templates)
                break
        for text, texts in ((doubt, found.doubts), (method, found.method)):
            if text and text not in texts:
                texts.append(text)
    return found


def _replace_placeholders(figures: str) -> Step:
    named = []
    for figure in figures.split(", "):
        key, _, value = figure.partition(" ")
        value = value.removeprefix("= ").replace(" nodes", " stock points")
        named.append(f"{glossary.setting(key)}: {value}")
    return Step(
        "First have the made-up figures replaced with your own.",
        "Until then the costs are not yours, and the advice below may change. These are made up:",
        points=named,
    )
