"""`lookahead` beside known costs: `python benchmarks/published.py CASES.json`.

The file lists cases, each with a `name`, a `scenario`, and its `optimal` or `best` known cost.
"""

import json
import sys
import time
from pathlib import Path

import numpy as np

from acisim import Scenario, compare


def main(path: Path) -> None:
    gaps: dict[str, list[float]] = {}
    for case in json.loads(path.read_text(encoding="utf-8")):
        plan, start = Scenario(**case["scenario"]), time.perf_counter()
        (outcome,) = compare(plan, "lookahead").outcomes
        seconds = time.perf_counter() - start
        cost = (
            outcome.exact_cost or compare(plan, "lookahead", precision=0.001)["lookahead"].cost.mean
        )
        gap = cost / case.get("optimal", case.get("best")) - 1
        gaps.setdefault(case["name"].split()[0].rstrip(","), []).append(gap)
        print(f"{case['name']:60} {gap:+8.2%} {seconds:6.1f} s", flush=True)
    for kind, found in gaps.items():
        print(f"{kind}: median {np.median(found):+.2%}, worst {max(found):+.2%}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
