"""A comparison of costs in words: its verdict, and its tables."""

from collections.abc import Sequence

from simulator.findings.ranking import Ranking
from simulator.output import columns
from simulator.output.columns import Column, Facts, by_policy
from simulator.output.readers import ANALYST, Reader
from simulator.output.tables import TextTable
from simulator.output.wording import NONE, amount, listed, percent, with_margin
from simulator.statistics.intervals import Estimate

ALL_DIVERGE = "No policy has a long-run cost: stock or backlog grows without bound."
_PAIRED = "Differences are paired, with intervals widened so that all hold at once."


def verdict(ranking: Ranking) -> str:
    """Which policy wins, and by how much."""
    if not ranking.costs:
        return ALL_DIVERGE
    best, tied, lead = ranking.best, listed(ranking.tied), _lead(ranking)
    least, is_alone = amount(ranking.costs[best].mean), len(ranking.costs) == 1
    if ranking.basis != "simulated":
        cost = f"an {ranking.basis} cost of {least}"
        subject = f"{tied} tie" if len(ranking.tied) > 1 else f"{best} wins"
        return (
            f"{best} has {cost}." if is_alone else f"{subject} with {cost}{lead and ', ' + lead}."
        )
    if ranking.unconverged:
        return no_winner(ranking.unconverged, is_alone=is_alone)
    if is_alone:
        return f"{best} costs {least}."
    if ranking.is_one_sample:
        return f"{best} is cheapest{lead and ', ' + lead}, but one sample cannot say which is best."
    if len(ranking.tied) == 1:
        return f"{best} wins: it costs {lead}."
    tie = (
        f"{tied} tie on every draw"
        if ranking.is_exact_tie
        else f"These draws cannot separate {tied}"
    )
    return f"{tie}; {best} costs {lead}." if lead else f"{tie}."


def no_winner(unconverged: Sequence[str], *, is_alone: bool = False) -> str:
    doubt = f"figures of {listed(unconverged)} are unconverged."
    return f"The {doubt}" if is_alone else f"No winner can be named: the {doubt}"


def replay_verdict(ranking: Ranking) -> str:
    least = amount(ranking.costs[ranking.best].mean)
    if len(ranking.costs) == 1:
        return f"On these records {ranking.best} costs {least}."
    lead = f"{listed(ranking.tied)} {'are level' if len(ranking.tied) > 1 else 'is cheapest'}"
    return f"On these records {lead}, at {least}. Other records may rank them otherwise."


def small_share(share: float) -> str:
    return percent(share) if share >= 1e-4 else "under 0.01%"


def _lead(ranking: Ranking) -> str:
    return listed([f"{small_share(x)} less than {name}" for name, x in ranking.savings().items()])


def cost_title(facts: Facts) -> str:
    is_long_run = facts["scenario"]["periods"] == "infinite"
    return "Long-run cost a period" if is_long_run else "Expected total cost"


def costs(facts: Facts, extra: dict[str, Estimate]) -> TextTable:
    """The main table. `extra` has each policy's simulated cost above that of the best."""
    paired = _PAIRED if len(extra) > 1 else ""
    if any((each.mean or 0) < 0 for each in extra.values()):
        paired += " Exact costs chose the cheapest, so chance can put one below zero."
    shown = [columns.SIMULATED, columns.EXACT, above_cheapest(extra), gap(), columns.FILL_RATE]
    caption = f"{paired} {bound_caption(facts)}"
    return by_policy(cost_title(facts), facts["policies"], shown, ANALYST, caption)


def above_cheapest(extra: dict[str, Estimate], meaning: str = "") -> Column:
    def cell(record: Facts, reader: Reader) -> str:
        above = extra.get(record["name"], Estimate())
        return reader.cost(above, 3, signed=True) if any(above) else NONE

    return Column("Above cheapest", cell, meaning)


def gap(meaning: str = "") -> Column:
    return columns.shares("Gap to bound", "gap_to_bound", meaning)


def bound_of(facts: Facts) -> Estimate:
    return Estimate(*(facts["lower_bound"][part] for part in Estimate._fields))


def bound_caption(facts: Facts) -> str:
    if not (bound := facts["lower_bound"]):
        return ""
    if "nodes" in facts["scenario"]:
        figure = f"{'about ' if bound['is_estimate'] else ''}{amount(bound['mean'])}"
        return (
            f"The lower bound, from letting stock move freely between branches, is {figure}. "
            "The optimum is not known, and can lie well above it."
        )
    how = "estimated, on a coarser grid," if bound["is_estimate"] else "measured"
    figure = with_margin(bound_of(facts))
    return (
        f"The lower bound, from knowing all capacity in advance, is {figure}. "
        f"Each gap is {how} on the bound's own capacity paths."
    )


def parts(facts: Facts, policies: Sequence[Facts], reader: Reader = ANALYST) -> TextTable:
    shown = [columns.HOLDING, columns.SHORTAGE, columns.ORDERS, columns.STARTUP]
    title, long_run = "Parts of the simulated cost", bool(facts["length"])
    if long_run or facts["replications"] > 1:
        shown += [columns.PERCENTILE, columns.worst_cases(long_run=long_run)]
        title += f", and its worst 5%{' of periods' if long_run else ''}"
    has_startup = reader is ANALYST and any(each["startup_cost"]["mean"] for each in policies)
    caption = f"Start-up: {columns.STARTUP.meaning}" if has_startup else ""
    return by_policy(title, policies, shown, reader, caption)


def service(policies: Sequence[Facts], reader: Reader = ANALYST) -> TextTable:
    shown = [columns.FILL_RATE, columns.IN_STOCK, columns.STOCK, columns.BACKLOG]
    return by_policy("Service", policies, [*shown, columns.CAPACITY_USE], reader)


def suppliers(policies: Sequence[Facts], reader: Reader = ANALYST) -> list[TextTable]:
    """One table, or none if there is no backup."""
    if not any("backup_units" in each for each in policies):
        return []
    return [by_policy("Orders by supplier", policies, columns.BY_SUPPLIER, reader)]


def replay(facts: Facts) -> TextTable:
    shown = [columns.total_cost("Cost", ""), columns.HOLDING, columns.SHORTAGE, columns.FILL_RATE]
    title = "Cost a period" if facts["length"] else "Total cost"
    return by_policy(title, facts["policies"], shown, ANALYST)
