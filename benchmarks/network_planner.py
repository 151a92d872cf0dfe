"""`lookahead` on ordinary networks: `python benchmarks/network_planner.py [FIRST_SEED COUNT]`.

Seeds below 2,000 served to design the planner. With `scaling`, it times planning by size instead.
"""

import copy
import sys
import time

import numpy as np
from ordinary_networks import ordinary_network

from acisim import BaseStock, MinMax, compare, prepare
from scenarios.notes import kind_of

PLAIN = BaseStock, MinMax
RIVALS = ["base-stock", "min-max", "heuristic"]


def gaps(seed: int) -> tuple[float, float, str]:
    """How far above the best rival it lies, with its floor and without, and where that acted."""
    plan = ordinary_network(seed)
    planner = prepare("lookahead", plan)
    floor = next((note.fields for note in planner.notes if kind_of(note) == "floor"), None)
    extent = "" if floor is None else "in part" if floor["nodes"] else "throughout"
    bare = copy.copy(planner)
    bare.local_rules = {k: x for k, x in planner.local_rules.items() if x.kind not in PLAIN}
    for effort in (1, 25):  # A loss may be chance, so it is measured again, more closely.
        size = {"replications": 2_000 * effort} if plan.horizon else {"length": 4_200 * effort}
        size.setdefault("replications", 10)
        result = compare(plan, [planner, bare, *RIVALS], exact_costs=False, workers=1, **size)
        own, alone, *rivals = (each.cost.mean or np.inf for each in result.outcomes)
        gap, bare_gap = own / min(rivals) - 1, alone / min(rivals) - 1
        if gap < 0.005:
            break
    rival = RIVALS[int(np.argmin(rivals))]
    print(f"{plan.name:<16}{len(plan.nodes):3} nodes {gap:+7.1%} on {rival:<11}", end="")
    print(f"floor {extent}, {bare_gap:+.1%} without" if extent else "", flush=True)
    return gap, bare_gap, extent


def quality(first: int, count: int) -> None:
    with_floor, without, extents = zip(*map(gaps, range(first, first + count)), strict=True)
    for label, found in (("With the floor", with_floor), ("Without local rules", without)):
        best, median, worst = np.quantile(found, [0, 0.5, 1])
        print(f"{label}: median {median:+.1%}, best {best:+.1%}, worst {worst:+.1%}, ", end="")
        print(f"{sum(gap > 0.01 for gap in found)} of {count} over 1% above")
    for extent in ("throughout", "in part"):
        print(f"It ordered by a plain rule {extent} in {extents.count(extent)}")


def scaling() -> None:
    for seed in (1, 3, 2):
        prepare("lookahead", ordinary_network(seed, 10))  # This loads the compiled code.
        seconds = []
        for nodes in (100, 1000):
            plan = ordinary_network(seed, nodes).with_changes({"periods": 26})
            start = time.process_time()
            prepare("lookahead", plan)
            seconds.append(time.process_time() - start)
        print(f"{plan.name}: {seconds[0]:.0f} and {seconds[1]:.0f} CPU seconds", flush=True)


if __name__ == "__main__":
    if sys.argv[1:] == ["scaling"]:
        scaling()
    else:
        quality(*map(int, sys.argv[1:] or (2000, 64)))
