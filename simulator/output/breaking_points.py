"""Breaking points in words."""

from simulator.findings.crossings import AciWorth, Crossing, Search, distance, first_overtaken
from simulator.output.glossary import setting
from simulator.output.tables import TextTable
from simulator.output.wording import all_quoted, percent, quoted


def verdict(search: Search, aci: AciWorth | None, *, converged: bool) -> str:
    if not converged:
        return "No breaking point can be named: some figures had not settled, as the notes say."
    if search.fill_rate is not None:
        return _on_service(search)
    if aci is None:
        return _on_rivals(search)
    if first_overtaken(search) == aci.crossing and aci.crossing.value is not None:
        return _on_aci(search, aci)
    return f"{_on_aci(search, aci)} {_on_rivals(search)}"


def table(search: Search) -> TextTable:
    def at(value: float | None) -> str:
        if value is None:
            return "not found"
        return "the start" if value == search.start else f"{value:.4g}"

    rows = [
        [x.overtaken_by or x.policy, at(x.value), at(x.possible_from), at(x.certain_from)]
        for x in search.crossings
    ]
    event = f"a rival overtakes {quoted(search.crossings[0].policy)}"
    if search.fill_rate is not None:
        event = f"the fill rate falls below {percent(search.fill_rate)}"
    caption = f"Searched from the plan's {search.start:g} to {search.searched_to:.5g}."
    if (edge := search.crossings[0].diverges_at) is not None:
        caption += f" The system cannot keep up at {edge:.5g}, so the search stopped short of it."
    header = ["Policy", "Estimate", "Possible from", "Certain from"]
    return TextTable(f"The value of {setting(search.key)} at which {event}", header, rows, caption)


def _on_service(search: Search) -> str:
    target = percent(search.fill_rate)
    if safe := [e.policy for e in search.crossings if e.value is e.possible_from is None]:
        return f"The fill rate of {all_quoted(safe)} stays above {target} {_journey(search)}."
    best = max(search.crossings, key=lambda each: distance(search, each.value))
    rivals = [distance(search, each.certain_from) for each in search.crossings if each is not best]
    subject = quoted(best.policy)
    if rivals and max(rivals) < distance(search, best.possible_from):
        subject += " holds out longest, and"
    elif rivals:
        subject = f"No policy clearly holds out longest. {subject}"
    if best.value is None:
        return f"{subject} may fall below a fill rate of {target} {_doubt(search, best)}."
    return f"{subject} falls below a fill rate of {target} {_where(search, best)}."


def _on_rivals(search: Search) -> str:
    first = first_overtaken(search)
    policy = quoted(first.policy)
    if first.value is not None:
        verb = "seems to overtake" if first.certain_from is None else "overtakes"
        return f"{quoted(first.overtaken_by or '')} {verb} {policy} {_where(search, first)}."
    clearly = "" if first.possible_from is None else "clearly "
    return f"No policy {clearly}overtakes {policy} {_journey(search)}."


def _on_aci(search: Search, aci: AciWorth) -> str:
    saving, crossing = aci
    if not search.scenario.aci_horizon:
        return "The supplier gives no notice, so announcements are worth nothing."
    if not any(saving):
        return "Announcements are worth nothing even in the plan."
    if (saving.low or 0) <= 0:
        return "The runs cannot show that announcements pay, even in the plan."
    if crossing.value is not None:
        verb = "seem to stop" if crossing.certain_from is None else "stop"
        return f"Announcements {verb} paying {_where(search, crossing)}."
    if crossing.possible_from is not None:
        return f"Announcements may stop paying {_doubt(search, crossing)}."
    reach = "all the way" if crossing.diverges_at is None else "as far as searched"
    return f"Announcements pay {reach}."


def _journey(search: Search) -> str:
    journey = f"as {setting(search.key)} moves from {search.start:g} to"
    if (edge := search.crossings[0].diverges_at) is None:
        return f"{journey} {search.limit:g}"
    return f"{journey} {search.searched_to:.5g}, short of overload at {edge:.5g}"


def _where(search: Search, each: Crossing) -> str:
    if each.value == search.start:
        return "already in the plan"
    if each.value == each.diverges_at != each.possible_from and each.possible_from is not None:
        return (
            f"when {setting(search.key)} is between {each.possible_from:.5g} and "
            f"{each.value:.5g}, where the system cannot keep up"
        )
    return f"when {setting(search.key)} reaches {each.value:.3g}"


def _doubt(search: Search, each: Crossing) -> str:
    return f"once {setting(search.key)} reaches {each.possible_from:.3g}, but the runs cannot tell"
