"""What a fit finds."""

from dataclasses import dataclass

from scenarios.fitting.choice import Choice
from scenarios.scenario import Scenario


@dataclass(frozen=True)
class Findings:
    scenario: Scenario
    demand: Choice
    capacity: Choice | None
    capacity_ratio: float | None
    placeholders: tuple[str, ...]
    warnings: tuple[str, ...]
