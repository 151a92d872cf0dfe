"""The page of the times to survive."""

from simulator.report.parts import Section, Story, picture
from simulator.studies.surviving.survival import Survival

_BASIS = (
    "Each stock point was shut in turn, and so was the outside supplier. Nothing then reaches it "
    "or leaves it, though a shop goes on selling its stock. The policy had no warning, and demand "
    "went on varying. The test shows how much a shutdown would hurt, and not how likely it is."
)


def story(result: Survival, policies: dict[str, str]) -> Story:
    (table,) = result._tables()
    caption = "Goods flow from left to right. A ring marks a supplier that recovers too late."
    drawing = picture("The time to survive each shutdown", result.plot(), caption)
    sections = [
        Section(
            "Why: how long we last", [table._replace(terms={**table.terms, **policies}), drawing]
        ),
        Section("The other stock points", result._details(), is_folded=True),
    ]
    return Story("Time to survive", result._steps(), _BASIS, sections)
