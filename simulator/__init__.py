"""Running and measuring: engines, statistics, studies, and what shows their results."""

import importlib
import importlib.util
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from simulator.checker.check import check_policy
    from simulator.checker.problems import PolicyCheck, Problem
    from simulator.environment import InventoryEnv as InventoryEnv
    from simulator.experiments.episode import Episode
    from simulator.experiments.lineup import prepare
    from simulator.figures.fit import plot_fit
    from simulator.findings.crossings import Crossing
    from simulator.game.server import play
    from simulator.report.page import write_report
    from simulator.statistics.by_node import NodeMeasures
    from simulator.statistics.intervals import Estimate
    from simulator.statistics.measures import Measures
    from simulator.studies.backtest import Backtest, backtest
    from simulator.studies.comparing.compare import compare
    from simulator.studies.comparing.comparison import Comparison
    from simulator.studies.comparing.outcome import Outcome
    from simulator.studies.solving.advice import Advice
    from simulator.studies.solving.order_list import OrderList
    from simulator.studies.solving.recommend import recommend_orders
    from simulator.studies.solving.solution import Solution
    from simulator.studies.solving.solve import solve
    from simulator.studies.stress_test.breaking_point import breaking_point
    from simulator.studies.stress_test.crossings import BreakingPoints
    from simulator.studies.stress_test.result import StressTest
    from simulator.studies.stress_test.stress import stress
    from simulator.studies.trace import events, trace
    from simulator.sweeps.rows import Sweep, read_sweep
    from simulator.sweeps.sweep import sweep

__version__ = "1.1.0"

__all__ = [
    "Advice",
    "Backtest",
    "BreakingPoints",
    "Comparison",
    "Crossing",
    "Episode",
    "Estimate",
    "Measures",
    "NodeMeasures",
    "OrderList",
    "Outcome",
    "PolicyCheck",
    "Problem",
    "Solution",
    "StressTest",
    "Sweep",
    "backtest",
    "breaking_point",
    "check_policy",
    "compare",
    "events",
    "play",
    "plot_fit",
    "prepare",
    "read_sweep",
    "recommend_orders",
    "solve",
    "stress",
    "sweep",
    "trace",
    "write_report",
]

# Each name is imported on first use, so that `acisim --help` loads no numerical library.
_HOMES = {
    "Advice": "studies.solving.advice",
    "Backtest": "studies.backtest",
    "BreakingPoints": "studies.stress_test.crossings",
    "Comparison": "studies.comparing.comparison",
    "Crossing": "findings.crossings",
    "Episode": "experiments.episode",
    "Estimate": "statistics.intervals",
    "InventoryEnv": "environment",  # Not in __all__, since it needs an extra to import.
    "Measures": "statistics.measures",
    "NodeMeasures": "statistics.by_node",
    "OrderList": "studies.solving.order_list",
    "Outcome": "studies.comparing.outcome",
    "PolicyCheck": "checker.problems",
    "Problem": "checker.problems",
    "Solution": "studies.solving.solution",
    "StressTest": "studies.stress_test.result",
    "Sweep": "sweeps.rows",
    "recommend_orders": "studies.solving.recommend",
    "backtest": "studies.backtest",
    "breaking_point": "studies.stress_test.breaking_point",
    "check_policy": "checker.check",
    "compare": "studies.comparing.compare",
    "events": "studies.trace",
    "play": "game.server",
    "plot_fit": "figures.fit",
    "prepare": "experiments.lineup",
    "read_sweep": "sweeps.rows",
    "solve": "studies.solving.solve",
    "stress": "studies.stress_test.stress",
    "sweep": "sweeps.sweep",
    "trace": "studies.trace",
    "write_report": "report.page",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'simulator' has no attribute {name!r}")
        return getattr(importlib.import_module(f"simulator.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__


# A user's own `policies.py` would hide ours. The check in `scenarios` cannot be used from here,
# since that package is slow to import and may itself be hidden.
for _package in ("scenarios", "policies"):
    _found = getattr(importlib.util.find_spec(_package), "origin", None)
    if _found and Path(_found).resolve().parent.parent != Path(__file__).resolve().parent.parent:
        raise ImportError(f"{_found} hides acisim's own {_package!r} package. Rename it.")
