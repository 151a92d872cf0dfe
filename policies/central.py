"""What the built-in policies become in a network: one planner, ordering by echelon levels."""

import copy
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from policies import local_rules, notes
from policies.answers import checked_pair
from policies.contract import NoPlanError, Pair
from policies.decision import NEVER, Decision, Outlook, Reads, Targets, Turns, observation_of
from policies.level_rule import Scheduled
from policies.planner import Planner
from policies.remembering import Plans, remembered
from policies.rule import CentralRule, Rule, Traits, turns_of
from policies.solvers.echelons import optimum, orders, plain_orders
from policies.solvers.echelons.item_programs import item_programs, no_programs
from policies.solvers.echelons.layout import layout
from policies.solvers.echelons.pacing import lay_out_paces
from policies.solvers.echelons.recursion import echelons
from policies.solvers.echelons.top_model import top_model
from policies.solvers.levels.optimal_levels import OptimalLevels
from policies.solvers.levels.rolling_levels import RollingLevels
from policies.state import NodeState, State
from scenarios import Scenario, properties
from scenarios.features import beyond
from scenarios.network import Network
from scenarios.notes import kind_of
from scenarios.pmf import UNLIMITED, Floats, Ints


class CentralTuning(NamedTuple):
    """How far to depart from the plan, all in percent."""

    # Each level moves by this much of the spread of the demand that it covers.
    top: int = 0
    middle: int = 0
    shop: int = 0
    weight: int = 0  # How much more than planned is built ahead.
    caution: int = 0  # How readily slow movers give up safety stock while their supplier is short.
    share: int = 0  # If set, each top node plans alone, on this much of its share of capacity.


class EchelonPolicy(CentralRule):
    """Each node orders up to its echelon level, as far as its supplier has stock. Whoever is short
    serves first the orders that save most. The top adds whatever is to be built ahead."""

    plan: Scenario
    added: Ints | None = None  # With parts, what tuning adds to each node's own stock.
    plans: Plans[Ints] | None = None  # Only while it is being tuned.

    def __init__(self, planner: Planner) -> None:
        self.planner, self.tuning = planner, CentralTuning()
        self.picked_for(planner.kind())
        # In parts of the network where they do better, nodes order for themselves by these:
        # base-stock, min-max, or for an item that stands alone, its solved one-link policy.
        self.local_rules: dict[int, Any] = {}

    def prepare(self, plan: Scenario) -> None:
        planner = self.planner
        if planner.is_exact and (reason := optimum.why_not_optimal(plan)):
            raise NoPlanError(f"optimal is known only for chains in the paper's model: {reason}.")
        self._take_on(plan)
        self.echelons = echelons(plan)
        self.model = self.top_levels = None
        if planner.top_solver and plan.capacity is not None:
            model, _ = top_model(self.echelons, self.window)
            # With lost sales, too little capacity is simply all used.
            if model and (model.is_finite or properties.keeps_up(model.scenario)):
                self.model, self.top_levels = model, planner.top_solver(model)
        solver = self.top_levels
        is_myopic = solver is not None or planner.is_myopic
        self.layout = layout(self.echelons, myopic=is_myopic)
        if isinstance(solver, OptimalLevels | RollingLevels):
            self.notes += notes.of_levels(self.name, solver)
        if planner.is_exact and not self.echelons.is_exact:
            self.notes += (notes.coarse_echelons(self.name),)
        self._programs = {0: no_programs()}  # By their share of capacity.
        self.tables = self.layout.tables
        if plan.network.has_parts and not planner.is_myopic:  # A formula leaves each to itself.
            nodes = self.tables.nodes.copy()
            self.tables = self.tables._replace(
                nodes=nodes, paces=lay_out_paces(plan.network, nodes)
            )

    def _take_on(self, plan: Scenario) -> None:
        """A tuned planner can be prepared again, as it is for a service target."""
        properties.check_stable(plan)
        if hasattr(self, "plan") and self.plan.network.numbers != plan.network.numbers:
            self._forget_nodes()
        self.notes = tuple(note for note in self.notes if kind_of(note) == "floor")
        self.plan = plan
        self.window = plan.aci_horizon if self.planner.reads_announcements else 0
        self._decided: Decision | None = None

    def _forget_nodes(self) -> None:
        """What was tuned for the nodes of one network means nothing in another."""
        self.local_rules, self.notes, self.added = {}, (), None

    def __call__(self, states: Mapping[str, NodeState]) -> Mapping[str, float]:  # type: ignore[override]
        self._decided = self._decided or self.decision()
        return self._decided.orders_by_node(self.plan.network.numbers, states)

    def orders_alone(self, state: NodeState) -> Pair | None:
        rule = self.local_rules.get(self.plan.network.numbers[state.node])
        return checked_pair(rule, state) if isinstance(rule, Scheduled) else None

    def turns(self, network: Network) -> Turns:
        return turns_of(self.plan, self.local_rules)

    def is_twin_of(self, other: Rule) -> bool:
        """With nothing to build ahead for, `heuristic` is `myopic`."""
        return isinstance(other, EchelonPolicy) and all(
            each.plan is self.plan and each.planner.is_myopic and each.top_levels is None
            for each in (self, other)
        )

    def fresh(self) -> "EchelonPolicy":
        new = copy.copy(self)
        new._decided = None  # It holds scratch space.
        return new

    def levels(self, period: int, announced: Sequence[float] = ()) -> dict[str, int | None]:
        """Each node's echelon level in `period`, or None where it orders nothing."""
        network = self.plan.network
        levels = self._echelon_levels(period, announced if self.window else ())
        if self.local_rules:
            local = local_rules.echelon_levels(self.local_rules, network, period)
            levels[list(self.local_rules)] = local
        return {
            name: int(level) if level > NEVER // 2 else None
            for name, level in zip(network.numbers, levels, strict=True)
        }

    def _echelon_levels(self, period: int, announced: Sequence[float]) -> Floats:
        state, tables = State(period, 0, 0, np.inf, tuple(announced)), self._tables_as_tuned()
        level, reorder = NEVER, UNLIMITED
        if self.builds_ahead:
            levels, reorders = self._built_ahead(Outlook.of(state))
            level, reorder = int(levels[0]), reorder if reorders is None else int(reorders[0])
        orders.find_targets(tables, observation_of([state], np.inf, level, reorder))
        return np.where(tables.work["reorder"] > NEVER // 2, np.rint(tables.work["level"]), NEVER)

    def top_level(self, periods: Ints, announced: Floats) -> Ints:
        """The top nodes' level together, for many decisions."""
        ahead = self._built_ahead(Outlook(periods, announced, np.zeros(0), np.zeros(0, int))).levels
        return np.asarray(self.layout.top_levels[(periods - 1) % self.echelons.stages] + ahead)

    @property
    def traits(self) -> Traits:
        return Traits(compiled=True, bounded=self.planner.is_exact)

    def decision(self) -> Decision:
        if not self.local_rules:
            return self._central_decision()
        return local_rules.decision(self.local_rules, self.plan, self._central_decision)

    @property
    def builds_ahead(self) -> bool:
        """Whether the outside capacity moves the targets of the top nodes together."""
        return bool(self.top_levels and not self.tuning.share)

    def _reads(self) -> Reads:
        return Reads(self.planner.reads_announcements)

    def _central_decision(self) -> Decision:
        tables, targets = self._tables_as_tuned(), self._built_ahead if self.builds_ahead else None
        if tables.programs or tables.claims or beyond(self.plan, plain_orders.SUPPORTS):
            return Decision(orders.decide, tables, targets=targets, reads=self._reads())
        plain = plain_orders.PlainTables.of(tables)
        return Decision(plain_orders.decide, plain, targets=targets, reads=self._reads())

    def _tables_as_tuned(self) -> orders.Tables:
        """They have scratch space that no other decision shares."""
        tables = self._tuned(self.tables.nodes.copy())._replace(work=self.tables.work.copy())
        return tables._replace(slopes=None) if self.plan.network.is_chain else tables

    def _tuned(self, nodes: NDArray[Any]) -> orders.Tables:
        """The tables with these `nodes`, into which it writes the tuning."""
        tuning, fixed, network = self.tuning, self.layout, self.plan.network
        shifts = np.choose(fixed.tiers, tuning[:3]) / 100 * fixed.spreads + fixed.batches / 2
        if self.added is not None:
            shifts += network.totals_below(self.added)
        nodes["shift"] = np.rint(shifts)
        nodes["caution"] *= tuning.caution / 100
        if len(network.tops) == 1 or network.has_parts:
            return self.tables._replace(nodes=nodes)
        # Among several items, empty programs spare compiling both with and without them.
        if tuning.share not in self._programs:
            programs = item_programs(self.echelons, tuning.share / 100, self.window)
            self._programs[tuning.share] = programs
        return self.tables._replace(
            nodes=nodes, programs=self._programs[tuning.share].with_scratch()
        )

    def _built_ahead(self, outlook: Outlook) -> Targets:
        ahead = remembered(self.plans, self._planned, outlook)
        return Targets(np.rint(ahead * (1 + self.tuning.weight / 100)).astype(np.int64))

    def _planned(self, outlook: Outlook) -> Ints:
        """By how much the top's level exceeds the sum of the top nodes' own."""
        ahead, model = np.zeros(len(outlook.periods), np.int64), self.model
        if model is None or self.top_levels is None:
            return ahead
        periods, announced = outlook.periods, outlook.announced * self.layout.good
        if not model.is_finite:
            usual = self.layout.top_levels[(periods - 1) % model.stages if model.stages > 1 else 0]
            return np.asarray(self.top_levels(periods, announced) - usual)
        # The top's own horizon ends with the last order that can reach a customer.
        widths = np.minimum(announced.shape[1], model.stages - periods)
        for width in np.unique(widths[widths >= 0]):
            rows = widths == width
            levels = self.top_levels(periods[rows], announced[rows, :width])
            ahead[rows] = levels - self.layout.top_levels[periods[rows] - 1]
        return ahead
