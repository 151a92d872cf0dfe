"""How much to simulate, and the simulation of several policies on the same draws."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple, TypeVar

from policies.rule import Rule
from scenarios import InputError, properties
from scenarios.phrases import counted
from scenarios.pmf import in_whole_cycles
from scenarios.runtime.jit import cores
from simulator import engine_choice
from simulator.engines.world import World
from simulator.experiments.limits import MOST_PERIODS, MOST_REPLICATIONS, check
from simulator.experiments.tuning.tuner import Tuner
from simulator.experiments.vetting import check_independent
from simulator.experiments.warmup import Pilot, pilot
from simulator.output.notes import note
from simulator.statistics import intervals
from simulator.statistics.collector import Design
from simulator.statistics.intervals import TAIL
from simulator.statistics.sampling import Runner, Sample, sample

# A finite run starts with the larger number where its budget allows, so as to meet rare events.
_FINITE_REPLICATIONS, _TRUSTED_REPLICATIONS = 2_000, 20_000
_USUAL_PRECISION = 0.02
_REPLICATIONS, _LENGTH, _LONGEST_DEFAULT = 30, 10_000, 10**6
_BATCHES = 30
# A warm-up may fall short by this share of the run that follows it.
_HARMLESS_SHORTFALL = 0.01
# A network's total averages over its nodes, so beyond this many it needs fewer periods, to a point.
_FEW_NODES, _FEWEST_DEFAULT, _SHORTEST_DEFAULT = 8, 100, 250
# The periods a policy, by whether all policies are compiled: what a default run may spend, counting
# each node's, and the cap where a `precision` is asked for.
_BUDGET = {True: 10**7, False: 5 * 10**5}
_CAP = {True: 2 * 10**8, False: 5 * 10**6}
SHARE_OF_MANY = 1 / 40  # Of the budget, for each world of a study that has a dozen or more.

T = TypeVar("T")


@dataclass(frozen=True)
class Settings:
    """The simulation options that every study shares. None leaves the choice to the study."""

    replications: int | None = None
    length: int | None = None
    warmup: int | None = None
    precision: float | None = None
    max_periods: int | None = None
    seed: int = 0
    confidence: float = 0.95
    engine: str = "auto"
    workers: int | None = None
    objective: str = "mean"
    tail: float = TAIL
    reachable_only: bool = False  # See `Design`.

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if field.name not in ("engine", "reachable_only") and not (
                value is None and field.default is None
            ):
                object.__setattr__(self, field.name, check(field.name, value))

    @property
    def is_open_ended(self) -> bool:
        """Whether the results decide how much is simulated."""
        return self.precision is not None or (self.replications is None and self.length is None)

    @property
    def runner(self) -> Runner:
        return Runner(self.engine, self.workers or cores())

    def tuner(self, world: World) -> Tuner:
        tail = self.tail if self.objective == "cvar" else None
        return Tuner(self.runner.workers, tail, world.actors)

    def check_suits(self, world: World) -> None:
        world.actors.check_engine(self.engine)
        for name in ("length", "warmup"):
            if world.horizon and getattr(self, name) is not None:
                raise InputError(
                    f"{name} applies to the long run, and this scenario has "
                    f'{counted(world.horizon, "period")}. Drop it, or set periods to "infinite".'
                )


class Experiment(NamedTuple):
    """A sample for each policy, or None for one that diverges."""

    design: Design
    samples: list[Sample | None]
    pilots: list[Pilot]  # Empty when finite.
    notes: list[str]
    precision_reached: bool | None
    too_skewed: Sequence[str] = ()  # The policies whose intervals the budget left untrustworthy.

    def to_dict(self, world: World, settings: Settings) -> dict[str, Any]:
        """What was simulated."""
        design = self.design
        return {
            "actors": world.actors.names,
            "seed": design.seed,
            "replications": len(design.replications),
            "length": None if world.horizon else design.length,
            "warmup": None if world.horizon else design.warmup,
            "batches": design.batches if design.batches > 1 else None,
            "confidence": settings.confidence,
            "objective": settings.objective,
            "tail": settings.tail,
        }


def run_experiment(
    world: World,
    policies: Sequence[Rule],
    settings: Settings,
    *,
    steady_state: bool = True,
    like: Design | None = None,
    share: float = 1.0,
) -> Experiment:
    """Simulate `policies` on the same draws, by default until their intervals can be trusted.

    Without `steady_state`, the periods are wanted for themselves and need not be settled. A study
    of many experiments gives the first a `share` of the budget, and makes the others `like` it.
    """
    settings.check_suits(world)
    world.check_stable()
    for policy in policies:
        engine_choice.resolve(settings.engine, policy, world.actors)
        check_independent(world, policy, settings.seed)
    is_quick = all(engine_choice.can_compile(each, world.actors) for each in policies)
    slowness = max(each.slowness for each in policies) if is_quick else 1
    budget = int(share * _BUDGET[is_quick]) // (slowness * len(world.network))
    cap = settings.max_periods or (_CAP[is_quick] if settings.precision else budget)
    sizes = settings
    if like is not None:
        sizes = replace(settings, replications=len(like.replications), length=like.length)
    pilots, notes = [], []
    if world.horizon:
        design = _finite_design(world, sizes, min(cap, budget))
    else:
        # A shock is no part of the start, and must not be cut off with it.
        calm = world.without_shocks()
        pilots = _for_each(
            policies, lambda k: pilot(calm, policies[k], settings.seed, settings.runner)
        )
        design = _long_run_design(world, pilots, sizes)
        notes = _pilot_notes(policies, pilots, design, steady_state)
    if len(design.replications) * design.periods > MOST_PERIODS:
        raise InputError(f"That is more than {MOST_PERIODS:,} periods in all. Ask for fewer.")

    diverges = [each.diverges for each in pilots] or [False] * len(policies)

    def sampled(k: int) -> Sample | None:
        return None if diverges[k] else sample(world, policies[k], design, settings.runner)

    while True:
        samples = _for_each(policies, sampled)
        factor = max((_effort_needed(each, settings) for each in samples if each), default=0)
        if like is not None or not settings.is_open_ended or factor <= 1:
            break
        larger = _enlarged(design, factor, cap, world)
        if larger == design:
            break
        design = larger
    experiment = Experiment(design, samples, pilots, notes, None)
    return _judged(experiment, policies, settings, cap)


def _for_each(policies: Sequence[Rule], work: Callable[[int], T]) -> list[T]:
    """The `work` for each policy's number. Twins share theirs."""
    done: list[T] = []
    for k, policy in enumerate(policies):
        twins = [done[i] for i in range(k) if policy.is_twin_of(policies[i])]
        done.append(twins[0] if twins else work(k))
    return done


def _effort_needed(result: Sample, settings: Settings) -> float:
    """How many times this effort would make the cost's interval trustworthy and narrow enough."""
    wanted = settings.precision or _USUAL_PRECISION
    width = _precision(result, settings.confidence) / wanted
    # Aim a little beyond the need, or half the runs would fall just short.
    factor = min(1.2 * width**2, 30) if width > 1 else 0
    is_skewed = intervals.samples_needed(result.cost) > len(result.cost)
    return max(factor, 2 if is_skewed else 0)


def _judged(
    experiment: Experiment, policies: Sequence[Rule], settings: Settings, cap: int
) -> Experiment:
    """With what its samples leave in doubt."""
    named = zip(policies, experiment.samples, strict=True)
    samples = {policy.name: each for policy, each in named if each}
    skewed = [name for name, each in samples.items() if intervals.is_too_skewed(each.cost)]
    if skewed and settings.is_open_ended:
        experiment.notes.append(note("too_rare", policies=skewed, cap=cap))
        experiment = experiment._replace(too_skewed=skewed)
    elif skewed:
        count = len(experiment.design.replications)
        experiment.notes.append(note("skewed", policies=skewed, count=count))
    if settings.precision is None:
        return experiment
    reached = max((_precision(each, settings.confidence) for each in samples.values()), default=0)
    if reached > settings.precision:
        limits = {"cap": cap, "most": MOST_REPLICATIONS}
        imprecise = note("imprecise", wanted=settings.precision, reached=reached, **limits)
        experiment.notes.append(imprecise)
    return experiment._replace(precision_reached=reached <= settings.precision)


def _finite_design(world: World, settings: Settings, budget: int) -> Design:
    count = settings.replications or finite_replications(world)
    if settings.replications is None and (world.actors or properties.is_random(world.actual)):
        trusted = finite_replications(world, _TRUSTED_REPLICATIONS)
        count = max(count, min(trusted, budget // world.finite_periods))
    assert world.horizon is not None
    design = Design(settings.seed, range(count), world.uncosted, world.horizon)
    return design._replace(reachable_only=settings.reachable_only)


def breadth(world: World) -> int:
    return math.ceil(len(world.network) / _FEW_NODES)


def finite_replications(world: World, usual: int = _FINITE_REPLICATIONS) -> int:
    return max(usual // breadth(world), _FEWEST_DEFAULT)


def _long_run_design(world: World, pilots: Sequence[Pilot], settings: Settings) -> Design:
    """One warm-up for all policies, so that their differences pair the same periods."""
    cycle = math.lcm(world.plan.cycle, world.actual.cycle)
    warmup = settings.warmup
    if warmup is None:
        warmup = max((x.warmup + x.spare for x in pilots if not x.diverges), default=0)
    replications = settings.replications or _REPLICATIONS
    batches = _BATCHES if replications == 1 else 1
    memory = properties.relaxation_time(world.actual)
    length = settings.length or batches * int(min(max(_LENGTH, 100 * memory), _LONGEST_DEFAULT))
    if not settings.length:
        length = max(length // breadth(world), batches * _SHORTEST_DEFAULT)
    # Part of a season would bias the average, and batches must be alike.
    batches = max(1, min(batches, length // cycle))
    length = in_whole_cycles(length, cycle * batches if cycle > 1 else 1)
    return Design(settings.seed, range(replications), warmup, length, batches)


def unconverged(policies: Sequence[Rule], experiment: Experiment) -> list[str]:
    """The policies whose figures no verdict may rest on."""
    unsettled = [
        policy.name
        for policy, run in zip(policies, experiment.pilots, strict=False)  # Finite: no pilots.
        if not run.diverges and (not run.settled or _needs_more(run, experiment.design))
    ]
    return list(dict.fromkeys([*unsettled, *experiment.too_skewed]))


def _needs_more(run: Pilot, design: Design) -> bool:
    return run.warmup > design.warmup + _HARMLESS_SHORTFALL * design.length


def _pilot_notes(
    policies: Sequence[Rule], pilots: Sequence[Pilot], design: Design, steady_state: bool
) -> list[str]:
    notes: list[str] = []
    for policy, run in zip(policies, pilots, strict=True):
        if run.stalled_at:
            notes.append(note("stalled", policy=policy.name, node=run.stalled_at))
        elif run.diverges:
            notes.append(note("diverges", policy=policy.name, periods=len(run.costs)))
        elif steady_state and not run.settled:
            notes.append(note("unsettled", policy=policy.name, periods=len(run.costs)))
        elif steady_state and _needs_more(run, design):
            warmups = {"needed": run.warmup, "given": design.warmup}
            notes.append(note("short_warmup", policy=policy.name, **warmups))
    return notes


def _precision(result: Sample, confidence: float) -> float:
    """The cost's half-width as a share of its mean."""
    cost = intervals.mean(result.cost, confidence)
    if cost.half_width is None:
        return math.inf
    return cost.half_width / cost.mean if cost.mean else 0.0


def _enlarged(design: Design, factor: float, cap: int, world: World) -> Design:
    """Up to `factor` times the effort: longer runs in the long run, else more of them."""
    count = len(design.replications)
    if world.horizon:
        wanted = min(_round(count * factor), cap // design.periods, MOST_REPLICATIONS)
        return design._replace(replications=range(max(count, wanted)))
    cycle = math.lcm(world.plan.cycle, world.actual.cycle)
    batches = _BATCHES if count == 1 else 1
    wanted = min(_round(design.length * factor) + cycle * batches - 1, cap // count - design.warmup)
    length = wanted - wanted % (cycle * batches)
    return design._replace(length=length, batches=batches) if length > design.length else design


def _round(effort: float) -> int:
    """Upward, to two digits that are easy to read and to repeat."""
    unit = 10 ** max(0, len(str(int(effort))) - 2)
    return int(math.ceil(effort / unit) * unit)
