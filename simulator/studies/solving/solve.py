"""Exact costs, order-up-to levels and the value of ACI."""

from policies import NoAci
from policies.exact import evaluate
from policies.level_rule import LevelRule
from scenarios import properties
from scenarios.files import ScenarioLike, as_scenario
from simulator.engines.world import Actual, World
from simulator.experiments.experiment import Settings
from simulator.experiments.lineup import Policies, line_up
from simulator.experiments.tuning.tuner import Tuner
from simulator.experiments.vetting import check_independent
from simulator.output.notes import note
from simulator.studies.comparing.compare import compare_prepared, world_notes
from simulator.studies.solving.solution import Solution


def solve(
    scenario: ScenarioLike,
    policies: Policies = None,
    *,
    actual: Actual = None,
) -> Solution:
    """Evaluate policies exactly.

    One link's policies are never simulated, though the worth of a backup is where no optimum is
    known. So are a network's stock by node and its costs that have no exact figure, as `compare`
    does by default.

    Parameters
    ----------
    scenario
        The plan: a `Scenario`, a file's path, or a built-in's name.
    policies
        One or several, as in `compare`. In a network, `no-aci` joins the default ones.
    actual
        How the world differs from the plan: changed keys, such as `{"demand.scale": 1.2}`, or a
        `Stress`.

    Returns
    -------
    Solution
        Exact costs, order-up-to levels and the value of ACI. Its notes say why a policy has no
        exact cost.

    Examples
    --------
    >>> from acisim import solve
    >>> round(solve("peak-season").costs["myopic"], 1)
    182.1
    """
    world = World(as_scenario(scenario), actual)
    properties.check_stable(world.actual)
    extra = [NoAci.name] if world.is_network and properties.announcements_matter(world.plan) else []
    lineup = line_up(world.plan, policies, Tuner(), extra)
    for policy in lineup.policies:
        if isinstance(policy, LevelRule):
            check_independent(world, policy, seed=0)
    evaluations = {
        policy.name: evaluate(policy, world.plan, world.actual) for policy in lineup.policies
    }
    notes: list[str] = []
    for reason in dict.fromkeys(each.reason for each in evaluations.values() if each.reason):
        names = [name for name, each in evaluations.items() if each.reason == reason]
        notes.append(note("no_exact_cost", policies=names, reason=reason))
    if not world.is_network:
        notes = lineup.notes + world_notes(world, lineup) + notes
        return Solution(notes, world, lineup, evaluations, None)
    simulated = compare_prepared(world, lineup, Settings(), evaluations, quick=False)
    return Solution(simulated.notes + notes, world, lineup, evaluations, simulated)
