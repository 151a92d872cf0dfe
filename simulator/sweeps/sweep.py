"""Run a study: lay it out, compute what the store lacks, and keep each result as it comes."""

import sys
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import closing
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

from scenarios.runtime import progress
from simulator.engines.world import Actual
from simulator.experiments.lineup import Policies, ScenarioLike
from simulator.output.files import PathLike
from simulator.sweeps import factors, store
from simulator.sweeps.cluster import ClusterPool, Scheduler
from simulator.sweeps.job import Job, RowResult
from simulator.sweeps.layout import lay_out, pack_policies
from simulator.sweeps.local import LocalPool
from simulator.sweeps.parcel import Parcel
from simulator.sweeps.rows import Sweep, result_of
from simulator.sweeps.store import Key, Store
from simulator.sweeps.study import Study
from simulator.sweeps.study_file import as_study


def sweep(
    scenario: ScenarioLike | Study,
    vary: factors.Vary | None = None,
    *,
    out: PathLike,
    policies: Policies = None,
    exact: bool | None = None,
    actual: Actual = None,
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

    `vary` gives each key its values, and a list of such grids gives the cells of them all.
    `scenario` may also be a study file or "paper", whose choices the arguments then override.
    Results are stored in `out` as they come, and those already there are not computed again.
    The work goes to `workers` local processes, or to a Dask `scheduler`: an address or a client.
    The other options are those of `compare`.
    """
    study = as_study(scenario)
    settings = _given(
        replications=replications,
        length=length,
        warmup=warmup,
        precision=precision,
        max_periods=max_periods,
        seed=seed,
        confidence=confidence,
        engine=engine,
        workers=workers,
    )
    added = [{}] if vary is None else factors.as_grids(vary)
    study = study._replace(
        grids=[old | new for old in study.grids or [{}] for new in added],
        settings=replace(study.settings, **settings),
        **_given(policies=policies, actual=actual, exact=exact),
    )
    return _run(study, Path(out), scheduler)


def _given(**options: Any) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


def _run(study: Study, out: Path, scheduler: Scheduler | None) -> Sweep:
    study.check()
    store.check_writable(out)
    parcels, path = pack_policies(study), store.locate(out)
    pool = LocalPool(study.settings.runner.workers) if scheduler is None else ClusterPool(scheduler)
    with closing(pool), store.writing(path) as kept:
        lay_out(kept, study, parcels)
        computed = _compute(kept, pool, parcels, study.settings.engine)
        result = result_of(kept, path, computed)
        if out != path:
            (result.to_csv if out.suffix.lower() == ".csv" else result.to_json)(out)
    return result


def _compute(
    kept: Store, pool: LocalPool | ClusterPool, parcels: dict[str, Parcel], engine: str
) -> int:
    """Keep the pool fed with a few jobs at a time, so that memory does not grow with the grid."""
    total, to_do, computed = kept.count_to_do(), kept.to_do(), 0
    policies = {parcel.fingerprint: parcel.contents for parcel in parcels.values()}
    threads = max(1, pool.workers // max(1, total))  # A few large cells still fill the cores.
    running: dict[Future[RowResult], Key] = {}
    with progress.task("Sweeping", total) as advance:
        while True:
            for key, inputs in islice(to_do, max(0, pool.room() - len(running))):
                job = Job(inputs, policies[key.code], engine, threads, sys.version_info[:2])
                running[pool.submit(job)] = key
            if not running:
                return computed
            done, _ = wait(running, timeout=1, return_when=FIRST_COMPLETED)
            results = []
            try:
                for future in done:
                    results.append((running.pop(future), pool.collect(future)))
            finally:
                kept.save(results)
            computed += len(results)
            advance(len(results))
