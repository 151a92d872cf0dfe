# The package's public names. Each is imported on first use, and `acisim` offers it too.

from simulator.checker.check import check_policy as check_policy
from simulator.checker.problems import PolicyCheck as PolicyCheck
from simulator.checker.problems import Problem as Problem
from simulator.engines.actors import Customers as Customers
from simulator.engines.actors import Pipeline as Pipeline
from simulator.engines.actors import Supplier as Supplier
from simulator.environment import InventoryEnv as InventoryEnv
from simulator.experiments.episode import Episode as Episode
from simulator.experiments.lineup import prepare as prepare
from simulator.figures.fit import plot_fit as plot_fit
from simulator.findings.crossings import Crossing as Crossing
from simulator.game.server import play as play
from simulator.report.page import write_report as write_report
from simulator.statistics.by_node import NodeMeasures as NodeMeasures
from simulator.statistics.intervals import Estimate as Estimate
from simulator.statistics.measures import Measures as Measures
from simulator.studies.backtest import Backtest as Backtest
from simulator.studies.backtest import backtest as backtest
from simulator.studies.comparing.compare import compare as compare
from simulator.studies.comparing.comparison import Comparison as Comparison
from simulator.studies.comparing.outcome import Outcome as Outcome
from simulator.studies.ordering.order import order as order
from simulator.studies.ordering.order_sheet import OrderSheet as OrderSheet
from simulator.studies.ordering.refit import OrdersBacktest as OrdersBacktest
from simulator.studies.ordering.refit import backtest_orders as backtest_orders
from simulator.studies.solving.advice import Advice as Advice
from simulator.studies.solving.order_list import OrderList as OrderList
from simulator.studies.solving.recommend import recommend_orders as recommend_orders
from simulator.studies.solving.solution import Solution as Solution
from simulator.studies.solving.solve import solve as solve
from simulator.studies.stress_test.breaking_point import breaking_point as breaking_point
from simulator.studies.stress_test.crossings import BreakingPoints as BreakingPoints
from simulator.studies.stress_test.result import StressTest as StressTest
from simulator.studies.stress_test.stress import stress as stress
from simulator.studies.trace import events as events
from simulator.studies.trace import trace as trace
from simulator.sweeps.rows import Sweep as Sweep
from simulator.sweeps.rows import read_sweep as read_sweep
from simulator.sweeps.sweep import sweep as sweep

__version__: str
