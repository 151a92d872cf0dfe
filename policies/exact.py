"""The exact solvers, as one ordered list. Each solves and evaluates what it says it covers."""

from collections.abc import Callable
from typing import NamedTuple

from policies.by_node import ByNode
from policies.central import EchelonPolicy
from policies.contract import NoPlanError
from policies.dual_sourcing import BackupPlan
from policies.evaluation import exact_cost
from policies.evaluation.exact_cost import Evaluation, UnsolvedError
from policies.level_rule import LevelRule
from policies.optimal import ByLevels, ByStates, Optimal
from policies.planner import Planner
from policies.rule import Rule, prepared
from policies.solvers import size
from policies.solvers.echelons import optimum
from policies.solvers.levels import optimal_levels, program
from policies.solvers.planning_model import planning_model
from policies.solvers.signals import without_delay
from policies.solvers.states import optimal_orders, state_program
from scenarios import Announcements, Scenario, properties
from scenarios.features import Feature, beyond, features
from scenarios.local_view import as_one_link
from scenarios.scenario import first_arrival, main_supplier_alone

QUICK_WORK = size.QUICK_WORK / 4  # A second or two.
OPTIMAL = Planner(Optimal, optimal_levels.OptimalLevels, is_exact=True)


class Solver(NamedTuple):
    shape: Callable[[Scenario], object]  # Whether a scenario is of the kind that it is for.
    words: str  # For that kind, before the features that it lacks.
    supports: set[Feature]
    fits: Callable[[Scenario, float], bool]  # Within so much work, as far as it knows beforehand.
    # It raises `NoPlanError` beyond so much work. A grid's step is for the convex program alone.
    solve: Callable[[Scenario, float, int | None], Rule]
    # For a rule, its plan and the actual world, and whether to be quick. None passes it on.
    evaluate: Callable[[Rule, Scenario, Scenario, bool], Evaluation | None]


def _levels_fit(plan: Scenario, work: float) -> bool:
    """Unless it must be quick, a table that is too large says so itself, with its size."""
    return work > QUICK_WORK or optimal_levels.is_quick(planning_model(without_delay(plan)))


def _solve_levels(plan: Scenario, work: float, step: int | None) -> Rule:
    model = planning_model(heard := without_delay(plan))
    model.require_solution(Optimal.name)
    return ByLevels(heard, optimal_levels.OptimalLevels(model, step))


def _solve_states(plan: Scenario, work: float, step: int | None) -> Rule:
    table = optimal_orders.optimal_orders(plan, work)
    return BackupPlan(table) if plan.backup else ByStates(plan, table)


def _solve_chains(plan: Scenario, work: float, step: int | None) -> Rule:
    return prepared(EchelonPolicy(OPTIMAL), plan)


def _is_one_link(plan: Scenario) -> bool:
    return not (plan.nodes or plan.backup)


_WITH_AGES = {*state_program.SUPPORTS, Feature.SHELF_LIFE}
_STATES = optimal_orders.fits, _solve_states
LEVELS = Solver(
    _is_one_link, "", program.SUPPORTS, _levels_fit, _solve_levels, exact_cost.by_levels
)
SOLVERS = [
    LEVELS,
    Solver(_is_one_link, "", _WITH_AGES, *_STATES, exact_cost.by_states),
    Solver(
        lambda plan: plan.backup,
        "a backup with ",
        {*state_program.SUPPORTS, Feature.BACKUP},
        *_STATES,
        exact_cost.with_backup,
    ),
    Solver(
        lambda plan: plan.nodes,
        "a network with ",
        {*optimum.SUPPORTS, Feature.TRANSIT_COST},
        lambda plan, work: not optimum.why_not_optimal(plan),
        _solve_chains,
        exact_cost.in_chains,
    ),
]


def solver_for(plan: Scenario) -> Solver:
    """The first that covers `plan`. Raises `NoPlanError` if none does."""
    return _covering(without_delay(plan))[0]


def _covering(scenario: Scenario) -> list[Solver]:
    solvers = [each for each in SOLVERS if each.shape(scenario)]
    if covering := [each for each in solvers if not beyond(scenario, each.supports)]:
        return covering
    lacking = " or ".join(beyond(scenario, solvers[-1].supports))
    raise UnsolvedError(f"no exact solver covers {solvers[-1].words}{lacking}")


def is_in_papers_model(plan: Scenario) -> bool:
    return not beyond(plan, LEVELS.supports)


def fits(plan: Scenario, work: float = optimal_orders.MOST_WORK) -> bool:
    """Whether a solver covers `plan` within so much work, as far as can be told beforehand."""
    try:
        return solver_for(plan).fits(plan, work)
    except NoPlanError:
        return False


def solve(plan: Scenario, work: float = optimal_orders.MOST_WORK, step: int | None = None) -> Rule:
    """The optimal rule. Raises `NoPlanError` if there is none within so much work."""
    return solver_for(plan).solve(plan, work, step)


def evaluate(rule: Rule, plan: Scenario, actual: Scenario, *, quick: bool = False) -> Evaluation:
    """The expected cost in `actual` of a `rule` that was prepared from `plan`.

    With `quick`, give only an exact cost, and only if it takes a moment.
    """
    if isinstance(rule, ByNode) and (link := as_one_link(plan)) and (real := as_one_link(actual)):
        (member,) = rule.members.values()
        return evaluate(member, link, real, quick=quick)
    if plan.backup and isinstance(rule, LevelRule):  # It leaves the backup alone.
        alone = main_supplier_alone(plan), main_supplier_alone(actual)
        if not (plan.horizon or properties.keeps_up(alone[1], backordered_only=True)):
            return Evaluation(reason="the main supplier cannot keep up alone")
        if not plan.horizon or first_arrival(plan) == plan.mean_lead_time:
            return evaluate(rule, *alone, quick=quick)
    try:
        # Whether a rule is misled by wrong announcements is for each solver to say.
        is_misled = not plan.nodes and Feature.WRONG_ANNOUNCEMENTS in features(actual)
        faithful = actual.with_changes({"announcements": Announcements()}) if is_misled else actual
        solvers = _covering(faithful)
        answers = (each.evaluate(rule, plan, actual, quick) for each in solvers)
        return next(filter(None, answers))
    except NoPlanError as error:
        is_slow = quick and not (plan.nodes or isinstance(error, UnsolvedError))
        return Evaluation(reason="it would take too long" if is_slow else str(error))
