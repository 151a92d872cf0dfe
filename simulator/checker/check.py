"""A check on a policy: are its orders valid, and do the same states always get the same ones?

It runs the trials that every study runs, but in awkward worlds too, and reports every fault.
"""

import re
import sys
import traceback
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import islice
from types import FrameType
from typing import Any

from policies import PolicyError
from policies.answers import when
from policies.contract import PolicyLike
from policies.rule import Rule
from scenarios import InputError, Scenario
from scenarios.files import ScenarioLike, as_scenario
from scenarios.notes import Note
from simulator.checker.problems import PolicyCheck, Problem
from simulator.engines.world import World
from simulator.experiments.awkward import awkward_worlds
from simulator.experiments.lineup import rule_for
from simulator.experiments.recording import Recording, Run, runs_in
from simulator.experiments.specs import as_policy
from simulator.experiments.tuning.tuner import Tuner
from simulator.experiments.vetting import AXIS_HINT, Repetition, first_difference
from simulator.output.wording import listed
from simulator.user_code.origin import is_own

_MOST_RUNS, _LENGTH = 12, 100  # In each world.
_SHOWN_NODES = 4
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
        ready = rule_for(draft, plan, Tuner())
    except PolicyError as error:
        return PolicyCheck(draft.name, plan, [Problem("order", _explain(error))])

    runs = [run for world in awkward_worlds(plan) for run in _runs(*world)]
    trial = Repetition(ready, runs)
    problems = [*_shared_sources(trial)]
    if fault := trial.fault():
        problems.append(Problem(*fault))
    if not problems:  # Otherwise the same fault would show again, under the wrong name.
        problems += [*_ungrouped(trial), *_prepared_anew(policy, plan, trial)]
    with trial.shared:
        recordings = trial.recordings + _without_announcements(draft, plan)
    problems += [
        Problem("compiled", note.fields["fault"])
        for note in ready.notes
        if isinstance(note, Note) and note.kind == "as_python"
    ]
    return PolicyCheck(ready.name, plan, _invalid_orders(recordings) + problems)


def _runs(situation: str, world: World) -> list[Run]:
    """Unlike a study's, these reach the end of a finite run, and every season of a long one."""
    periods = world.horizon or max(_LENGTH, 2 * world.plan.cycle)
    return list(islice(runs_in(situation, world, periods=periods), _MOST_RUNS))


def _without_announcements(draft: Rule, plan: Scenario) -> list[Recording]:
    """A finite run ends with nothing announced. The long run needs another plan to get there."""
    if plan.horizon is None and plan.aci_horizon:
        blind = plan.with_changes({"aci_horizon": 0})
        with suppress(InputError):  # A policy may refuse a plan.
            runs = _runs("with aci_horizon = 0", World(blind))
            return Repetition(rule_for(draft, blind, Tuner()), runs).recordings
    return []


def _invalid_orders(recordings: Iterable[Recording]) -> list[Problem]:
    """One problem for each kind of failure, in the most ordinary world that shows it."""
    by_kind: dict[tuple[str, str], Problem] = {}
    for each in recordings:
        if (error := each.error) is not None:
            kind = (re.sub(r"\d+|(?<=\d) at (['\"]).*?\1", "", str(error)), _line(error))
            message = f"{_explain(error)} It was run {each.run.situation}{_last_seen(each)}."
            by_kind.setdefault(kind, Problem("order", message))
    return list(by_kind.values())


def _last_seen(recording: Recording) -> str:
    """The state that its error names, or else the first few that the policy failed on."""
    states = [state for state, orders in recording.steps if orders is None]
    named = [state for state in states if when(state) in str(recording.error)]
    shown = "; ".join(map(repr, named[:1] or states[:_SHOWN_NODES]))
    return f", and saw {shown}" if states else ""


def _explain(error: PolicyError) -> str:
    return f"{str(error).rstrip('.')}{_line(error)}."


def _line(error: PolicyError) -> str:
    """Where the user's own code raised an exception, if it did."""
    frames = traceback.walk_tb(error.__cause__.__traceback__ if error.__cause__ else None)
    places = [(frame.f_code.co_name, line) for frame, line in frames if _is_users(frame)]
    return f" (in {places[-1][0]}, line {places[-1][1]})" if places else ""


def _is_users(frame: FrameType) -> bool:
    return is_own(frame.f_globals.get("__name__"))


def _shared_sources(trial: Repetition) -> Iterator[Problem]:
    """Generators and clocks. A study reseeds the first, but any other code can disturb them."""
    sources = dict.fromkeys(f"draws from {name}" for name in trial.generators_used)
    with trial.shared, _watching_clock(sources):
        trial.recordings[0].run.play(trial.policy)
    if sources:
        cause = f"The policy {listed(list(sources))}, which it shares with other code."
        yield Problem("randomness", f"{cause} {_SEED_IT}")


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


def _prepared_anew(source: PolicyLike, plan: Scenario, trial: Repetition) -> Iterator[Problem]:
    """Copies of one unseeded generator agree with each other, but not with a new one."""
    as_planned = [each for each in trial.recordings if each.run.world.is_as_planned]
    with trial.shared:
        again = rule_for(source, plan, Tuner())
        used, difference = trial.shared.generators_used(), first_difference(again, as_planned)
    hint = "Seed every generator, and let prepare change only instance attributes."
    if used:
        yield Problem("randomness", f"Preparing the policy draws from {listed(used)}. {hint}")
    elif difference:
        cause = "Loaded and prepared again, the policy is not the same."
        yield Problem("randomness", f"{cause} {difference} {hint}")


def _ungrouped(trial: Repetition) -> Iterator[Problem]:
    try:
        fault = trial.grouping_fault()
    except PolicyError as error:
        fault = f"Asked for many levels at once, it breaks. {_explain(error)} {AXIS_HINT}"
    if fault:
        yield Problem("levels", fault)
