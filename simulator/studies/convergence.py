"""Which long-run figures no verdict may rest on."""

from collections.abc import Sequence

from policies import Policy
from simulator.experiments.experiment import Experiment

# A warm-up may fall short by this share of the run that follows it.
_HARMLESS_SHORTFALL = 0.01


def unconverged(policies: Sequence[Policy], experiment: Experiment) -> list[str]:
    """The policies whose pilot never settled, or needs a longer warm-up than was given."""
    design = experiment.design
    enough = design.warmup + _HARMLESS_SHORTFALL * design.length
    return [
        policy.name
        for policy, pilot in zip(policies, experiment.pilots, strict=False)  # Finite: no pilots.
        if not pilot.diverges and (not pilot.settled or pilot.warmup > enough)
    ]
