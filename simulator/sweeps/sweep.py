"""Run a study: lay it out, compute what the store lacks, and keep each result as it comes."""

from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import closing
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

from scenarios.files import ScenarioLike
from scenarios.runtime import progress
from simulator.engines.world import Actual
from simulator.experiments.actor_specs import ActorsLike, as_actors
from simulator.experiments.lineup import Policies
from simulator.output.files import PathLike
from simulator.sweeps import factors, store
from simulator.sweeps.cluster import ClusterPool, Scheduler
from simulator.sweeps.job import UNCHANGED, Job, install
from simulator.sweeps.layout import lay_out
from simulator.sweeps.local import LocalPool
from simulator.sweeps.measuring import JobResult, rows_in
from simulator.sweeps.rows import Sweep
from simulator.sweeps.store import Key, Store
from simulator.sweeps.study import SETTINGS, Study
from simulator.sweeps.study_file import as_study
from simulator.sweeps.variants import Variants

Pool = LocalPool | ClusterPool


def sweep(
    scenario: ScenarioLike | Study,
    vary: factors.Vary | None = None,
    *,
    out: PathLike,
    policies: Policies = None,
    exact: bool | None = None,
    actual: Actual = None,
    actors: ActorsLike = None,
    replications: int | None = None,
    length: int | None = None,
    warmup: int | None = None,
    precision: float | None = None,
    max_periods: int | None = None,
    seed: int | None = None,
    confidence: float | None = None,
    engine: str = "auto",
    workers: int | None = None,
    scheduler: Scheduler | None = None,
) -> Sweep:
    """Simulate `policies`, or with `exact` solve them, in every cell of a grid.

    A cell's policies are simulated together, by `compare`. Each result is stored as it comes, and
    those already in the store are not computed again. So the same call resumes a stopped sweep,
    and a larger grid extends a finished one.

    Parameters
    ----------
    scenario : Scenario, name or path
        What the cells are changes of. It may also be a study file or "paper", whose choices the
        other arguments then override.
    vary : mapping, or list of mappings
        Each key's values, such as `{"capacity.cv": [0.25, 0.5]}`, of which every combination is
        a cell. `actual.KEY` varies the actual world alone, `policy.KEY` a parameter of each
        policy that has it, and `actor.KEY` an attribute of each actor that has it. A list gives
        the cells of all its grids.
    out : path
        The store. A name that ends in .csv, .json, .tex or .md gets that format, with the store
        beside it.
    policies : policy or list of policies, optional
        As for `compare`. By default, the built-ins that suit each cell.
    exact : bool, optional
        Solve each cell, and ignore the options of a simulation.
    actual : mapping or Stress, optional
        How the world differs from the plan, in every cell.
    actors : actor or list of actors, optional
        As for `compare`. A change to their code, as to a policy's, computes the rows again.
    replications : int, optional
        For each row. By default, as for `compare`.
    length, warmup : int, optional
        The periods measured in a long-run replication, and those dropped before them. By default
        each cell chooses its own.
    precision : float, optional
        Simulate until each cost is known to this share of itself, such as 0.01.
    max_periods : int, optional
        The most periods to spend on a row.
    seed : int, optional
        One for all rows, which so share their random numbers. By default 0.
    confidence : float, optional
        The level of the intervals, by default 0.95.
    engine : {"auto", "simpy", "compiled"}
        What simulates. The figures are the same.
    workers : int, optional
        Local processes, by default one a core.
    scheduler : str or distributed.Client, optional
        The Dask scheduler to work on instead. A client is left open.

    Returns
    -------
    Sweep
        A row for each policy in each cell. A row that fails has a reason, and stops no other.

    Examples
    --------
    >>> vary = {"aci_horizon": [0, 2]}
    >>> result = sweep("peak-season", vary, out="aci.db", policies="optimal", exact=True, workers=1)
    >>> [(row["aci_horizon"], row["status"]) for row in result.rows()]
    [(0, 'ok'), (2, 'ok')]
    >>> sweep("peak-season", vary, out="aci.db", policies="optimal", exact=True).computed
    0
    """
    arguments = locals()
    settings = _given(**{name: arguments[name] for name in (*SETTINGS, "engine", "workers")})
    study = as_study(scenario)
    added = [{}] if vary is None else factors.as_grids(vary)
    study = study._replace(
        grids=[old | new for old in study.grids or [{}] for new in added],
        settings=replace(study.settings, **settings),
        **_given(policies=policies, actual=actual, exact=exact),
        actors=study.actors if actors is None else as_actors(actors),
    )
    study.check()
    out = Path(out)
    store.check_writable(out)
    variants, path = Variants(study), store.locate(out)
    pool = LocalPool(study.settings.runner.workers) if scheduler is None else ClusterPool(scheduler)
    with closing(pool), store.writing(path) as database:
        lay_out(database, study, variants)
        computed = _compute(database, pool, variants, study.settings.engine)
        result = Sweep(path, computed, path.resolve(), database.read())
        if out != path:
            (result.to_json if out.suffix.lower() == ".json" else result.to_csv)(out)
    return result


def _given(**options: Any) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


def _compute(database: Store, pool: Pool, variants: Variants, engine: str) -> int:
    """Keep the pool fed with a few jobs at a time, so that memory does not grow with the grid."""
    to_do, computed = database.to_do(), 0
    waiting = iter(to_do)
    threads = max(1, pool.workers // max(1, len(to_do)))  # A few large cells still fill the cores.
    running: dict[Future[JobResult], Key] = {}
    with progress.task("Sweeping", len(to_do)) as advance:
        while True:
            for key, conduct in islice(waiting, pool.most_in_flight - len(running)):
                inputs, team = database.inputs(key), variants.packed[key.code]
                running[pool.submit(Job(inputs, team, conduct, engine, threads, install()))] = key
            if not running:
                return computed
            done, _ = wait(running, timeout=1, return_when=FIRST_COMPLETED)
            results = {}
            try:
                for future in done:
                    key, result = running.pop(future), pool.collect(future)
                    if result != UNCHANGED:
                        results[key] = result
                        computed += len(rows_in(result, variants.packed[key.code].names))
            finally:  # If the cluster fails, the results so far are still good.
                database.save(results)
            advance(len(done))
