# The package's public names. Each is imported on first use, and `acisim` offers it too.

from .checker.check import check_policy as check_policy
from .checker.problems import PolicyCheck as PolicyCheck
from .checker.problems import Problem as Problem
from .engines.actors import Customers as Customers
from .engines.actors import Pipeline as Pipeline
from .engines.actors import Supplier as Supplier
from .environment import InventoryEnv as InventoryEnv
from .experiments.episode import Episode as Episode
from .experiments.lineup import prepare as prepare
from .figures.fit import plot_fit as plot_fit
from .game.server import play as play
from .report.page import write_report as write_report
from .statistics.by_node import NodeMeasures as NodeMeasures
from .statistics.intervals import Estimate as Estimate
from .statistics.measures import Measures as Measures
from .studies.backtest import Backtest as Backtest
from .studies.backtest import backtest as backtest
from .studies.comparing.compare import compare as compare
from .studies.comparing.comparison import Comparison as Comparison
from .studies.comparing.outcome import Outcome as Outcome
from .studies.exploring.exploration import Exploration as Exploration
from .studies.exploring.explore import explore as explore
from .studies.ordering.order import order as order
from .studies.ordering.order_sheet import OrderSheet as OrderSheet
from .studies.ordering.refit import OrdersBacktest as OrdersBacktest
from .studies.ordering.refit import backtest_orders as backtest_orders
from .studies.result import write_table as write_table
from .studies.solving.advice import Advice as Advice
from .studies.solving.order_list import OrderList as OrderList
from .studies.solving.recommend import recommend_orders as recommend_orders
from .studies.solving.solution import Solution as Solution
from .studies.solving.solve import solve as solve
from .studies.stress_test.breaking_point import breaking_point as breaking_point
from .studies.stress_test.crossings import BreakingPoints as BreakingPoints
from .studies.stress_test.crossings import Crossing as Crossing
from .studies.stress_test.result import StressTest as StressTest
from .studies.stress_test.stress import stress as stress
from .studies.surviving.survival import Survival as Survival
from .studies.surviving.survive import survive as survive
from .studies.trace import events as events
from .studies.trace import trace as trace
from .sweeps.rows import Sweep as Sweep
from .sweeps.rows import read_sweep as read_sweep
from .sweeps.sweep import sweep as sweep

__version__: str
