"""How far the inventory position can plausibly stray, which sets the range of every grid."""

import math
from functools import lru_cache

import numpy as np

from policies.solvers.planning_model import PlanningModel
from scenarios import properties
from scenarios.pmf import Floats, Pmf

# A finite stand-in for unlimited capacity, small enough not to swamp the sums that it enters.
_AMPLE = 1e6


def shortfall_depth(model: PlanningModel, risk: float) -> float:
    """A gap below its levels, in units, that the position exceeds with about this `risk` at most.

    The gap is a queue fed by demand and served by capacity. Chernoff's bound over the worst stretch
    of periods gives a depth for each exponent, and the best one is kept.
    """
    exponents, growth, worst_case = _queue_bounds(model)
    return min(float(((growth - math.log(risk)) / exponents).min()), worst_case)


def window_demand(model: PlanningModel, deviations: float) -> Floats:
    """For each stage, the demand that its announced periods' orders are meant to cover.

    All of it may need building ahead. It is taken this many `deviations` above its mean.
    """
    window, stages = model.aci_horizon, model.stages
    ordered = np.arange(stages + window)
    moments = np.array([(pmf.mean, pmf.variance) for pmf in model.retailer.demand.pmfs()])
    covered = moments[(ordered + model.delay) % len(moments)]
    if model.is_finite:
        covered[stages:] = 0
    running = np.cumsum(covered, axis=0)
    mean, variance = (running[window:] - running[:stages]).T
    return np.asarray(mean + deviations * np.sqrt(np.maximum(variance, 0)))


def variance_inflation(model: PlanningModel) -> float:
    """The factor by which autocorrelation, of demand or of capacity, raises a sum's variance."""
    parts = model.retailer.demand, model.scenario.capacity
    spell = max(properties.spell(part) for part in parts if part is not None)
    return min(spell, model.stages + model.delay) if model.is_finite else spell


@lru_cache(maxsize=4)
def _queue_bounds(model: PlanningModel) -> tuple[Floats, Floats, float]:
    scale = max(1.0, *(float(pmf.values[-1]) for pmf in set(model.demand)))
    exponents = np.geomspace(1e-7, 1e3, 160) / scale
    up = {pmf: _log_moments(pmf, exponents) for pmf in set(model.demand)}
    down = {pmf: _log_moments(pmf, -exponents) for pmf in set(model.capacity)}
    pairs = list(zip(model.demand, model.capacity[1:] + model.capacity[:1], strict=True))
    growth = [np.maximum(up[demand] + down[capacity], -_AMPLE) for demand, capacity in pairs]
    extremes = [[max(d.values[-1] - z.values[0], -_AMPLE * scale)] for d, z in pairs]
    return (
        exponents,
        _largest_run_sum(np.array(growth), model.is_finite),
        float(_largest_run_sum(np.array(extremes, dtype=float), model.is_finite)[0]),
    )


def _largest_run_sum(steps: Floats, is_finite: bool) -> Floats:
    """For each column, the largest sum of consecutive rows; in the long run the rows repeat."""
    rows = steps[:-1] if is_finite else np.vstack([steps, steps])
    running = np.cumsum(np.vstack([np.zeros_like(steps[:1]), rows]), axis=0)
    worst: Floats = (running - np.minimum.accumulate(running)).max(axis=0)
    return worst if is_finite else np.where(steps.sum(axis=0) <= 0, worst, np.inf)


def _log_moments(pmf: Pmf, exponents: Floats) -> Floats:
    """log E[exp(exponent × quantity)]. Pooling a long pmf only raises it, so bounds still hold."""
    step = 1
    if len(pmf) > 400:
        step = max(1, int(np.ptp(pmf.values[np.isfinite(pmf.amounts)])) // 200)
        pmf = pmf.in_steps(step)
    powers = np.outer(exponents * step, pmf.values)
    largest = powers.max(axis=1, keepdims=True)
    moments = (np.exp(powers - largest) * pmf.probabilities).sum(axis=1)
    return np.asarray(largest[:, 0] + np.log(moments))
