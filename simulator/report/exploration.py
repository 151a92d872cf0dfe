"""The page of an exploration."""

from typing import Any

from simulator.output.columns import Facts
from simulator.report.parts import Section, Story, picture
from simulator.studies.exploring.exploration import Exploration

_BASIS = "Each policy was set up for the plan, and then simulated in each of many worlds. {}"
_OF_RANGES = (
    "In a world, each key takes some value from its range, whatever the others do. A share of "
    "worlds is a chance only if all those values are equally likely."
)
_OF_RECORDS = (
    "A world is what the plan would have been, had chance given other records. It does not allow "
    "for a future that differs from the past."
)


def story(result: Exploration, policies: dict[str, str]) -> Story:
    words, ranked = result._words, result._ranked
    failing = next((each for each in ranked if each.failure_share), ranked[0])
    caption = "Each mark is a world. The bars show which keys matter."
    drawing = picture(f"Where “{failing.name}” fails", result.plot(failing.name), caption)
    table = words.policies(ranked)
    others = [words.drivers(each) for each in ranked if each is not failing]
    sections = [
        Section(
            "Why: which policy fails least", [table._replace(terms={**table.terms, **policies})]
        ),
        Section("Why: when they fail", [words.regions(ranked), drawing, words.drivers(failing)]),
        Section("What drives the other policies", others, is_folded=True),
    ]
    basis = _BASIS.format(_OF_RECORDS if words.is_resampled else _OF_RANGES)
    return Story("Search for failures", result._steps(), basis, sections)


def settings(facts: Facts) -> dict[str, Any]:
    """What repeats the search. TOML has no null, so the outside supplier's name is empty."""
    ranges = {key: ["" if x is None else x for x in ends] for key, ends in facts["ranges"].items()}
    given = {
        key: facts[key] for key in ("worlds", "max_cost", "fill_rate") if facts[key] is not None
    }
    return given | {"ranges": ranges}
