"""The page of a stress test."""

from simulator.output import glossary, stress_tables
from simulator.output.stresses import spoken
from simulator.report.parts import Block, Section, Story, picture
from simulator.studies.stress_test.result import StressTest

_BASIS = (
    "A stress is a way in which the plan turns out wrong. Each policy was set up for the plan, and "
    "then simulated under each stress. The test shows how much a stress would hurt, and not how "
    "likely it is."
)


def story(result: StressTest, policies: dict[str, str]) -> Story:
    facts, money = result.to_dict(), result._money
    unit = f" Costs are in {money.currency}." if money.currency else ""
    hurts: list[Block] = []
    if result._harms:
        (table,) = result._paper_tables()
        unclear = {
            stress["name"]: glossary.STRESSES[key]
            for stress in facts["stresses"]
            for key in stress["actual"]
            if key in glossary.STRESSES and len(stress["actual"]) == 1 and not stress["shocks"]
        }
        caption = f"Beside each bar is the cost under that stress.{unit}"
        hurts = [
            table._replace(terms={**table.terms, **unclear}),
            picture("Cost and service under each stress", result.plot_worst_stresses(), caption),
        ]
    safest: list[Block] = [
        stress_tables.ranking(facts, result._ranks, money)._replace(terms=policies),
        picture("Each policy under each stress", result.plot(), f"Darker is worse.{unit}"),
    ]
    caption = "The lines are averages over the runs, at the end of each period."
    shocks = [picture(spoken(name), result.plot_shock(name), caption) for name in result.shocks]
    sections = [
        Section("Why: what hurts", hurts),
        Section("Why: which policy is safest", safest),
        Section("Through a disruption", shocks, is_folded=True),
        Section("Every stress in figures", stress_tables.in_full(facts, money), is_folded=True),
    ]
    return Story("Stress test", result._steps(), _BASIS, sections)
