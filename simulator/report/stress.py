"""The page of a stress test."""

from collections.abc import Mapping
from typing import Any

from scenarios import Stress
from simulator.output.wording import NONE, growth, listed, percent, percent_with_margin, with_margin
from simulator.report import glossary
from simulator.report.glossary import quoted
from simulator.report.money import Money
from simulator.report.parts import Block, Section, Step, Story, Table, picture
from simulator.statistics.intervals import Estimate
from simulator.studies.stress_test import tables
from simulator.studies.stress_test.findings import Cell, StressTest, Trial
from simulator.studies.stress_test.harm import _NOTABLE_FALL, Harm, _is_costly
from simulator.studies.stress_test.ranking import Rank

_ENDLESS = "grows without end"
_AROUND_SHOCK = "* Over the periods around the disruption, not the long run."
_MOST_CHANGES = 4


def story(result: StressTest, facts: Mapping[str, Any], money: Money) -> Story:
    unit = f" Costs are in {money.currency}." if money.currency else ""
    hurts: list[Block] = []
    if result._harms:
        caption = f"Beside each bar is the cost under that stress.{unit}"
        hurts = [
            _harms(result, money),
            picture("Cost and service under each stress", result.plot_worst_stresses(), caption),
        ]
    safest: list[Block] = [
        _ranking(result, facts, money),
        picture("Each policy under each stress", result.plot(), f"Darker is worse.{unit}"),
    ]
    caption = "The lines are averages over the runs, at the end of each period."
    shocks = [picture(name, result.plot_shock(name), caption) for name in result.shocks]
    pairs = zip(result._trials, facts["stresses"], strict=True)
    details = [_detail(result, trial, tables._alike([each]), money) for trial, each in pairs]
    sections = [
        Section("Why: what hurts", hurts),
        Section("Why: which policy is safest", safest),
        Section("Through a disruption", shocks, is_folded=True),
        Section("Every stress in figures", details, is_folded=True),
    ]
    basis = (
        "A stress is a way in which the plan turns out wrong. Each policy was set up for the plan, "
        "and then simulated under each stress. The test shows how much a stress would hurt, and "
        "not how likely it is."
    )
    return Story("Stress test", [*_guard(result, money), _choose(result, money)], basis, sections)


def _span(result: StressTest) -> str:
    return glossary.span(result.scenario)


def _guard(result: StressTest, money: Money) -> list[Step]:
    """What to guard against, whatever the policy."""
    steps = []
    if fatal := [each.stress for each in result._harms if each.policy is None]:
        reason = "No policy tested can keep up there: stock or backlog grows without end."
        steps.append(Step(f"Make a fallback plan for {quoted(fatal)}.", reason))
    measured = [each for each in result._harms if each.rise.mean is not None]
    costly = [each for each in measured if _is_costly(each)]
    if not measured:
        return steps
    action = f"No {'other ' if fatal else ''}stress tested clearly raises the cost."
    sentences = ["That holds for the policy that is cheapest under each."]
    if costly:
        worst = costly[0]
        action = f"Guard against “{worst.stress}”, if it could happen to you."
        sentences = [
            f"Even with the cheapest policy for it, the cost {_span(result)}{_when(worst)} goes "
            f"from {money(worst.planned_cost)} to {money(worst.cost.mean)} ({_rise(worst, money)})"
            f", and the fill rate {_service(worst)}."
        ]
        if others := [
            f"“{each.stress}” ({_rise(each, money)}{_when(each)})" for each in costly[1:3]
        ]:
            sentences.append(f"Next in cost: {listed(others)}.")
    poorest = max(measured, key=lambda each: each.lost_service)
    if poorest.lost_service >= _NOTABLE_FALL and poorest not in costly[:1]:
        sentences.append(
            f"The fill rate{_when(poorest)} falls most under “{poorest.stress}”, "
            f"{_service(poorest)}."
        )
    for sentence in result._worst_node:
        plain = sentence.replace("these draws", "the simulation", 1)
        sentences.append(plain.replace("supplying nodes", "supplying stock points", 1))
    return [*steps, Step(action, " ".join(sentences))]


def _choose(result: StressTest, money: Money) -> Step:
    ranks = result._scaled.ranks
    if not ranks or ranks[0].worst_regret.mean is None:
        reason = "Under some stress, each lets stock or backlog grow without end."
        return Step("Do not count on any policy tested here.", reason)
    first, last = ranks[0], ranks[-1]
    if len(ranks) == 1:
        reason = "It was tested alone, so a safer one may exist."
        return Step(f"Compare “{first.policy}” with another policy before choosing it.", reason)
    if doubtful := [each.stress.name for each in result._trials if not each.harm.converged]:
        reason = f"The figures had not settled under {quoted(doubtful)}."
        return Step("Do not choose a policy yet: ask for a longer simulation.", reason)
    if first.worst_regret.low is None:
        reason = "One run cannot say which is safest."
        return Step("Do not choose a policy yet: ask for more runs.", reason)

    def at_worst(rank: Rank) -> str:
        if rank.worst_regret.mean is None:
            return f"“{rank.policy}” cannot keep up under “{rank.worst_stress}”."
        if rank.worst_regret.mean == 0:
            return f"“{rank.policy}” is never beaten in these tests."
        size = _behind(result, rank.worst_regret.mean, money)
        if result._scaled.by == "scaled_regret":
            size += " of the planned cost"
        return (
            f"At worst, “{rank.policy}” trails the best policy by {size} (“{rank.worst_stress}”)."
        )

    tied = [each.policy for each in ranks if each.may_be_safest]
    sentences = [at_worst(first)]
    if len(tied) > 1:
        sentences.insert(0, "The simulation cannot tell which of these is safest.")
    if not last.may_be_safest:
        sentences.append(at_worst(last))
    elif len(tied) == len(ranks):
        return Step("These stresses give no reason to prefer one policy.", " ".join(sentences))
    explained = glossary.explained(result._lineup.find(first.policy), result.scenario)
    return Step(
        f"For safety, order by the policy {quoted(tied, 'or')}.", " ".join(sentences), explained
    )


def _behind(result: StressTest, regret: float | None, money: Money) -> str:
    return percent(regret) if result._scaled.by == "scaled_regret" else money(regret)


def _behind_line(result: StressTest) -> str:
    is_share = result._scaled.by == "scaled_regret"
    scale = ", as a share of the lowest cost when all goes to plan" if is_share else ""
    return f"What it costs above the best policy under the same stress{scale}."


def _when(harm: Harm) -> str:
    return " around the disruption" if harm.around_shock else ""


def _rise(harm: Harm, money: Money) -> str:
    share = harm.relative_rise.mean
    size = money(harm.rise.mean, signed=True) if share is None else growth(share)
    return size if harm.converged else f"{size}, not settled"


def _service(harm: Harm) -> str:
    before, after = percent(harm.planned_fill_rate), percent(harm.fill_rate.mean)
    return f"stays at {after}" if before == after else f"from {before} to {after}"


def _harms(result: StressTest, money: Money) -> Table:
    def row(harm: Harm) -> list[str]:
        name = f"{harm.stress} *" if harm.around_shock else harm.stress
        if harm.policy is None:
            return [name, _ENDLESS, NONE, NONE]
        return [
            name,
            money.with_margin(harm.cost),
            _rise(harm, money),
            percent(harm.fill_rate.mean),
        ]

    harms = [*result._harms, result._trials[0].harm]
    rows = [row(each) for each in harms]
    rows[-1][2] = NONE
    terms = {
        "Lowest cost": f"The cost of stock, shortages and any orders, {_span(result)}, with the "
        "policy that is cheapest under that stress.",
        "Against plan": "How that compares with the lowest cost when all goes to plan. 2× is twice "
        "as much.",
        "Fill rate": glossary.MEASURES["Fill rate"],
    }
    caption = _AROUND_SHOCK if any(each.around_shock for each in harms) else ""
    unclear = {
        trial.stress.name: glossary.STRESSES[key]
        for trial in result._trials
        for key in trial.stress.actual
        if key in glossary.STRESSES and len(trial.stress.actual) == 1 and not trial.stress.shocks
    }
    return Table("The stresses, worst first", ["Stress", *terms], rows, caption, terms | unclear)


def _ranking(result: StressTest, facts: Mapping[str, Any], money: Money) -> Table:
    policies = result._lineup.policies
    names = {policies[k].name: name for name, k in tables._alike(facts["stresses"]).items()}
    planned = {cell.policy: cell for cell in result._trials[0].cells}
    rows = []
    for rank in (each for each in result._scaled.ranks if each.policy in names):
        mean, low, high = (_behind(result, part, money) for part in rank.worst_regret)
        behind = mean if low == high else f"{mean} ({low} to {high})"
        rows.append(
            [
                names[rank.policy],
                _cost(planned[rank.policy], money),
                _ENDLESS if rank.worst_regret.mean is None else behind,
                NONE if rank.worst_regret.mean == 0 else rank.worst_stress,
            ]
        )
    terms = {
        **glossary.policy_lines(policies, result.scenario),
        "Cost as planned": f"Its simulated cost {_span(result)} when all goes to plan.",
        "Most behind": f"{_behind_line(result)} This is its worst case, with the likely range.",
    }
    caption = "Policies joined by = gave the same figures." if len(names) < len(policies) else ""
    header = ["Policy", "Cost as planned", "Most behind", "Under"]
    return Table("The policies, safest first", header, rows, caption, terms)


def _cost(cell: Cell, money: Money) -> str:
    return _ENDLESS if cell.diverges else money.with_margin(cell.cost)


def _detail(result: StressTest, trial: Trial, places: Mapping[str, int], money: Money) -> Table:
    def row(cell: Cell) -> dict[str, str]:
        is_share = result._scaled.by == "scaled_regret"
        behind: Estimate = cell.scaled_regret if is_share else cell.regret
        return {
            "Cost": _cost(cell, money),
            "Change": percent_with_margin(cell.relative_change, signed=True),
            "Behind": percent_with_margin(behind) if is_share else money.with_margin(behind),
            "Fill rate": percent_with_margin(cell.fill_rate),
            "Worst 5%": money.with_margin(cell.cost_cvar),
            "Peak backlog": with_margin(cell.peak_backlog, 3),
            "Periods to recover": ("≥ " if cell.unrecovered else "")
            + with_margin(cell.recovery, 2),
        }

    rows = {name: row(trial.cells[k]) for name, k in places.items()}
    shown = [key for key in row(trial.cells[0]) if any(r[key] != NONE for r in rows.values())]
    known = glossary.MEASURES | {
        "Cost": f"The simulated cost {_span(result)}.",
        "Change": "From the same policy's cost when all goes to plan.",
        "Behind": _behind_line(result),
        "Worst 5%": glossary.worst_cases(result.scenario),
    }
    caption = _changes(trial.stress)
    if any(cell.unrecovered for cell in trial.cells):
        caption.append("≥ marks a policy that had not always recovered when the run ended.")
    if trial.window:
        caption.append("Measured, with the plan, over periods {:,} to {:,}.".format(*trial.window))
    return Table(
        trial.stress.name,
        ["Policy", *shown],
        [[name, *(cells[key] for key in shown)] for name, cells in rows.items()],
        " ".join(caption),
        {key: known[key] for key in shown},
    )


def _changes(stress: Stress) -> list[str]:
    """Sentences on what a stress changes."""
    parts = []
    for key, value in stress.actual.items():
        number = f" to {value:.6g}" if isinstance(value, int | float) else ""
        parts.append(glossary.setting(key) + number)
    if len(parts) > _MOST_CHANGES:
        parts[_MOST_CHANGES - 1 :] = [f"{len(parts) - _MOST_CHANGES + 1:,} more settings"]
    sentences = [f"It changes {listed(parts)}."] if parts else []
    for shock in stress.shocks:
        factors = {"demand": shock.demand, "capacity": shock.capacity}
        changed = [f"{name} is {x:.0%} of normal" for name, x in factors.items() if x != 1]
        when = f"periods {shock.first:,} to {shock.last:,}"
        if shock.first == shock.last:
            when = f"period {shock.first:,}"
        place = f" at {shock.node}" if shock.node else ""
        sentences.append(f"In {when}{place}, {listed(changed) or 'nothing changes'}.")
    return sentences
