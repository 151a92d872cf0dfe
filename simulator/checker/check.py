"""A check on a policy: are its orders valid, and do the same states always get the same ones?

The policy plays in the plan and in awkward worlds. Fresh copies then meet the recorded states
again. With every shared variable put back first, another order means randomness; with them left
as earlier replications left them, it means a leak.
"""

import math
import re
import sys
import traceback
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from types import FrameType
from typing import Any

import numpy as np

from policies import ByNode, CompiledRule, Policy, PolicyError
from policies.contract import PolicyLike
from policies.order_up_to import orders_by_level
from scenarios import InputError, Scenario
from scenarios.files import ScenarioLike, as_scenario
from simulator.checker.problems import PolicyCheck, Problem
from simulator.checker.runs import Recording
from simulator.engines.model import engine as simpy_engine
from simulator.engines.world import World
from simulator.experiments.awkward import awkward_worlds
from simulator.experiments.lineup import prepare
from simulator.experiments.specs import as_policy
from simulator.experiments.vetting import AXIS_HINT, KEEP_IT, disagreement, grouping_fault
from simulator.output.wording import listed
from simulator.user_code.origin import is_own
from simulator.user_code.shared_state import SharedState, Variable, members

_DECISIONS, _MOST_REPLICATIONS, _LENGTH = 500, 20, 100  # In each world.
_FEW_NODES = 8
_CLOCKS = {"time", "time_ns", "localtime", "gmtime", "datetime.now", "datetime.today", "date.today"}
_SEED_IT = "Decide from the state alone, or keep a seeded generator in an instance attribute."


def check_policy(policy: PolicyLike, scenario: ScenarioLike | None = None) -> PolicyCheck:
    """Look for invalid orders, hidden randomness and state that leaks between replications.

    Parameters
    ----------
    policy : Policy, callable or str
        A policy, a function of the state, a class, a built-in's name, or "FILE.py:NAME".
    scenario : Scenario, name or path, optional
        The plan to prepare it from, by default `peak-season`. Only faults that its runs reach
        are found, so give your own. In a network, a policy for one node is checked at all.

    Returns
    -------
    PolicyCheck
        The problems found. Variables that the policy changed have been put back.

    Examples
    --------
    >>> def steady(state):
    ...     return max(0, 20 - state.inventory_position)
    >>> check_policy(steady).verdict
    'steady passed every check on peak-season.'
    """
    plan, draft = as_scenario("peak-season" if scenario is None else scenario), as_policy(policy)
    try:
        ready = prepare(draft, plan)
    except PolicyError as error:
        return PolicyCheck(draft.name, plan, [Problem("order", _explain(error))])

    shared = SharedState(ready)
    try:
        runs = [run for world in awkward_worlds(plan) for run in _play(ready, shared, *world)]
        problems = [*_unrepeatable(ready, shared, runs)]
        if not problems:  # Otherwise the same fault would show again, under the wrong name.
            shared.restore()
            problems += _ungrouped(ready, runs)
            problems += _prepared_anew(policy, plan, shared, runs)
        shared.restore()
        if fault := _disagreement(ready, awkward_worlds(plan)):
            problems.append(Problem("compiled", fault))
        runs += _without_announcements(draft, plan, shared)
    finally:
        shared.restore()
    return PolicyCheck(ready.name, plan, _invalid_orders(runs) + problems)


def _play(policy: Policy, shared: SharedState, situation: str, world: World) -> Iterator[Recording]:
    periods = world.horizon or max(_LENGTH, 2 * world.plan.cycle)
    fitting = _DECISIONS // periods // math.ceil(len(world.network) / _FEW_NODES)
    for replication in range(min(max(fitting, 1), _MOST_REPLICATIONS)):
        shared.restore()
        run = Recording.of(policy, situation)
        draws = next(world.draws(0, range(replication, replication + 1), periods))
        for _ in simpy_engine.run(world, run, draws, reseeds=False):
            pass
        run.generators = _changed(shared.generators)
        yield run


def _without_announcements(draft: Policy, plan: Scenario, shared: SharedState) -> list[Recording]:
    """A finite run ends with nothing announced. The long run needs another plan to get there."""
    if plan.horizon is None and plan.aci_horizon:
        blind = plan.with_changes({"aci_horizon": 0})
        shared.restore()
        with suppress(InputError):  # A policy may refuse a plan.
            ready = prepare(draft, blind)
            return [*_play(ready, SharedState(ready), "with aci_horizon = 0", World(blind))]
    return []


def _invalid_orders(runs: Iterable[Recording]) -> list[Problem]:
    """One problem for each kind of failure, in the most ordinary world that shows it."""
    found: dict[tuple[str, str], Problem] = {}
    for run in runs:
        if run.error is not None:
            kind = (re.sub(r"\d+|(?<=\d) at (['\"]).*?\1", "", str(run.error)), _line(run.error))
            circumstances = f"It was run {run.situation}, and saw {run.last_seen()}."
            found.setdefault(kind, Problem("order", f"{_explain(run.error)} {circumstances}"))
    return list(found.values())


def _explain(error: PolicyError) -> str:
    return f"{str(error).rstrip('.')}{_line(error)}."


def _line(error: PolicyError) -> str:
    """Where the user's own code raised an exception, if it did."""
    frames = traceback.walk_tb(error.__cause__.__traceback__ if error.__cause__ else None)
    places = [(frame.f_code.co_name, line) for frame, line in frames if _is_users(frame)]
    return f" (in {places[-1][0]}, line {places[-1][1]})" if places else ""


def _is_users(frame: FrameType) -> bool:
    return is_own(frame.f_globals.get("__name__"))


def _unrepeatable(policy: Policy, shared: SharedState, runs: list[Recording]) -> Iterator[Problem]:
    sources = dict.fromkeys(f"draws from {name}" for run in runs for name in run.generators)
    difference = None
    for run in runs:
        shared.restore()
        with _watching_clock(sources):
            difference = run.replay(policy) or difference
    if sources:
        cause = f"The policy {listed(list(sources))}, which it shares with other code."
        yield Problem("randomness", f"{cause} {_SEED_IT}")
    elif difference and shared.iterators:
        cause = f"Replications share an iterator, {shared.iterators[0]}."
        yield Problem("leak", f"{cause} {difference} {KEEP_IT}")
    elif difference:
        cause = (
            "No variable explains that, so it uses an unseeded generator, a timer, or memory "
            "kept in a file or a library's object."
        )
        yield Problem("randomness", f"{difference} {cause} {_SEED_IT}")
    if not difference:
        yield from _leak(policy, shared, runs)


def _leak(policy: Policy, shared: SharedState, runs: list[Recording]) -> Iterator[Problem]:
    shared.restore()
    for run in [*runs, *reversed(runs)]:
        for generator in shared.generators:
            generator.restore()
        names = shared.changed()
        if difference := run.replay(policy):
            through = f", through {listed(names[:3])}" if names else ""
            hint = KEEP_IT
            if all(map(orders_by_level, members(policy))):
                hint = "Replications share one OrderUpTo, so for memory, subclass Policy instead."
            cause = f"One replication affects the next{through}."
            yield Problem("leak", f"{cause} {difference} {hint}")
            return


def _changed(variables: Iterable[Variable]) -> list[str]:
    return list(dict.fromkeys(each.name for each in variables if each.changed))


@contextmanager
def _watching_clock(sources: dict[str, None]) -> Iterator[None]:
    """Note calls for the time of day, which two quick replays would not tell apart."""

    def notice(frame: FrameType, event: str, function: Any) -> None:
        if event == "c_call" and function.__qualname__ in _CLOCKS and _is_users(frame):
            sources["reads the clock"] = None

    if sys.getprofile() is not None:  # Leave a running profiler alone.
        yield
        return
    sys.setprofile(notice)
    try:
        yield
    finally:
        sys.setprofile(None)


def _prepared_anew(
    source: PolicyLike, plan: Scenario, shared: SharedState, runs: list[Recording]
) -> Iterator[Problem]:
    """Copies of one unseeded generator agree with each other, but not with a new one."""
    shared.restore()
    again = prepare(source, plan)
    hint = "Seed every generator, and let prepare change only instance attributes."
    if used := _changed(shared.generators):
        yield Problem("randomness", f"Preparing the policy draws from {listed(used)}. {hint}")
    elif difference := next(filter(None, (run.replay(again) for run in runs)), None):
        cause = "Loaded and prepared again, the policy is not the same."
        yield Problem("randomness", f"{cause} {difference} {hint}")


def _ungrouped(policy: Policy, runs: list[Recording]) -> Iterator[Problem]:
    """The compiled engine and the solver ask for many levels at once, in any order."""
    by_level = {k: each for k, each in enumerate(members(policy)) if orders_by_level(each)}
    groups: dict[tuple[int, int], dict[tuple[float, ...], None]] = {}
    for node, own in list(by_level.items())[:_FEW_NODES]:
        if isinstance(policy, ByNode) and own._plans_on_announcements:
            continue  # A built-in, which below the top is shown other announcements than these.
        for run in runs:
            for states in run.states[: -1 if run.error else None]:
                period, announced = states[node].period, states[node].announced
                groups.setdefault((node, len(announced)), {})[period, *announced] = None
    for (node, _), decisions in groups.items():
        try:
            fault = grouping_fault(by_level[node], np.array(list(decisions), dtype=np.float64))
        except PolicyError as error:
            fault = f"Asked for many levels at once, it breaks. {_explain(error)} {AXIS_HINT}"
        if fault:
            yield Problem("levels", fault)
            return


def _disagreement(policy: Policy, worlds: Iterable[tuple[str, World]]) -> str | None:
    """The first difference between the engines, or why a prepared `policy` does not compile."""
    has_rules = any(isinstance(each, CompiledRule) for each in members(policy))
    if not has_rules or not policy._traits().compiled:
        return None
    try:
        policy._decision([policy])
    except PolicyError as error:
        return str(error)
    return disagreement(policy, worlds)
