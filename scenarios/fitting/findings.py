"""What a fit finds."""

from collections.abc import Mapping
from dataclasses import dataclass, field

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
    items: Mapping[str, Choice] = field(default_factory=dict)
    left_out: Mapping[str, str] = field(default_factory=dict)
