"""What the built-in policies become in a network: one planner, ordering by echelon levels."""

import copy
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from policies import local_rules, notes
from policies.answers import checked_pair
from policies.contract import NoPlanError, Pair
from policies.decision import NEVER, Decision, Outlook, Reads, Targets, Turns
from policies.level_rule import Scheduled
from policies.planner import Planner
from policies.remembering import Plans, remembered
from policies.rule import CentralRule, Rule, Traits, turns_of
from policies.solvers.echelons import allocation, central_orders, optimum, pacing, plain_orders
from policies.solvers.echelons.central_orders import Tables
from policies.solvers.echelons.item_programs import ItemPrograms, item_programs, no_programs
from policies.solvers.echelons.layout import Layout, buyers_of, layout
from policies.solvers.echelons.recursion import echelons
from policies.solvers.echelons.top_model import top_model
from policies.solvers.levels.optimal_levels import OptimalLevels
from policies.solvers.levels.rolling_levels import RollingLevels
from policies.state import NodeState
from scenarios import Scenario, properties
from scenarios.features import beyond
from scenarios.network import Network
from scenarios.notes import kind_of
from scenarios.pmf import Floats, Ints

_KEPT_ROWS = 4096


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
        self.layout: Layout = layout(self.echelons, myopic=is_myopic)
        if isinstance(solver, OptimalLevels | RollingLevels):
            self.notes += notes.of_levels(self.name, solver)
        if planner.is_exact and not self.echelons.is_exact:
            self.notes += (notes.coarse_echelons(self.name),)
        self._lay_out_paces()
        # Among several items, empty programs spare compiling both with and without them.
        has_items = len(self.plan.network.tops) > 1
        self._programs: dict[int, ItemPrograms | None] = {0: no_programs() if has_items else None}

    def _lay_out_paces(self) -> None:
        """A formula leaves each part to itself."""
        network, paces = self.plan.network, list[tuple[int, ...]]()
        self._nodes, self._buyers = self.layout.nodes.copy(), buyers_of(network)
        for k in range(len(network)) if network.has_parts and not self.planner.is_myopic else ():
            self._nodes["first_pace"][k] = len(paces)
            paces += pacing.paces_of(network, k)
            self._nodes["last_pace"][k] = len(paces)
        self._paces = np.array(paces, pacing.PACE)

    def _take_on(self, plan: Scenario) -> None:
        """A tuned planner can be prepared again, as it is for a service target."""
        properties.check_stable(plan)
        if hasattr(self, "plan") and self.plan.network.numbers != plan.network.numbers:
            self._forget_nodes()
        self.notes = tuple(note for note in self.notes if kind_of(note) == "floor")
        self.plan = plan
        self.window = plan.aci_horizon if self.planner.reads_announcements else 0
        self._own: Decision | None = None

    def _forget_nodes(self) -> None:
        """What was tuned for the nodes of one network means nothing in another."""
        self.local_rules, self.notes, self.added = {}, (), None

    def __call__(self, states: Mapping[str, NodeState]) -> Mapping[str, float]:  # type: ignore[override]
        self._own = self._own or self.decision()
        ordered = [states[point.name] for point in self.plan.network]
        orders = self._own.call(ordered, ordered[0].outside_capacity, self._own.memory)
        return dict(zip(self.plan.network.numbers, map(int, orders), strict=True))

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
        new._own = None  # It holds scratch space.
        return new

    def levels(self, period: int, announced: Sequence[float] = ()) -> dict[str, int | None]:
        """Each node's echelon level in `period`, or None where it orders nothing."""
        network = self.plan.network
        levels = self._echelon_levels(period, announced if self.window else ())
        if self.local_rules:
            own = local_rules.echelon_levels(self.local_rules, network, period)
            levels[list(self.local_rules)] = own
        return {
            name: int(level) if level > NEVER // 2 else None
            for name, level in zip(network.numbers, levels, strict=True)
        }

    def _echelon_levels(self, period: int, announced: Sequence[float]) -> Floats:
        tables, window = self._tables(), np.array([announced], float)
        ahead = self._built_ahead(
            Outlook(np.array([period]), window, np.zeros(0), np.zeros(0, int))
        )
        central_orders.find_levels(tables, period, window[0], int(ahead.levels[0]))
        return np.array(tables.work["level"], float)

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

    def _central_decision(self) -> Decision:
        targets = self._built_ahead if self.top_levels and not self.tuning.share else None
        tables, reads = self._tables(), Reads(self.planner.reads_announcements)
        if tables.programs or beyond(self.plan, plain_orders.SUPPORTS):
            return Decision(central_orders.decide, tables, targets=targets, reads=reads)
        plain = plain_orders.Tables._make(getattr(tables, x) for x in plain_orders.Tables._fields)
        if self.plan.network.is_chain:
            plain = plain._replace(slopes=None)
        return Decision(plain_orders.decide, plain, targets=targets, reads=reads)

    def _tables(self) -> Tables:
        tuning, fixed, network = self.tuning, self.layout, self.plan.network
        if tuning.share not in self._programs:
            self._programs[tuning.share] = item_programs(
                self.echelons, tuning.share / 100, self.plan.aci_horizon
            )
        programs, nodes = self._programs[tuning.share], self._nodes.copy()
        shifts = np.choose(fixed.tiers, tuning[:3]) / 100 * fixed.spreads + fixed.batches / 2
        if self.added is not None:
            shifts += network.totals_below(self.added)
        nodes["shift"], nodes["gap"] = np.rint(shifts), np.rint(fixed.batches)
        nodes["caution"] *= tuning.caution / 100
        slots = max(1, _KEPT_ROWS // len(network.tops)) | 1 if tuning.share else 0
        pad = programs.stages.demand.values.max(initial=0) if programs else 0
        return Tables(
            nodes,
            fixed.orderings,
            np.array(network.top_down, np.uint32),
            len(network.tops),
            *self._buyers,
            self._paces,
            fixed.levels,
            fixed.rows,
            fixed.slopes,
            programs,
            self.window,
            np.zeros(len(network), allocation.WORK),
            np.zeros(slots, np.int64),
            np.empty((slots * len(network.tops), fixed.slopes.shape[1])),
            np.empty(fixed.slopes.shape[1] + pad),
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
            own = self.layout.top_levels[(periods - 1) % model.stages if model.stages > 1 else 0]
            return np.asarray(self.top_levels(periods, announced) - own)
        # The top's own horizon ends with the last order that can reach a customer.
        widths = np.minimum(announced.shape[1], model.stages - periods)
        for width in np.unique(widths[widths >= 0]):
            rows = widths == width
            levels = self.top_levels(periods[rows], announced[rows, :width])
            ahead[rows] = levels - self.layout.top_levels[periods[rows] - 1]
        return ahead
