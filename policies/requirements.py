"""`lookahead` in a network whose nodes have rules, limits and costs of their own."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from policies.central import EchelonPolicy
from policies.decision import NEVER, Outlook, Reads, Targets
from policies.remembering import Plans, remembered
from policies.solvers.echelons.orders import Tables
from policies.solvers.requirements.network_plan import network_plan
from policies.solvers.requirements.node_plan import in_packs
from policies.solvers.requirements.tables import tables
from policies.solvers.signals import CautiousCapacities, can_mislead
from scenarios import Scenario
from scenarios.orders import takes_orders
from scenarios.pmf import Ints


class NodeTuning(NamedTuple):
    """How far to depart from the plan."""

    # [2, node], in units: what each node adds to its own safety stock, and to its batch.
    added: Ints | None = None
    weight: int = 0  # In percent: how much more than planned is built ahead.
    priority: int = 0  # In percent: how much more a high margin counts in a shortage.


class RequirementsPolicy(EchelonPolicy):
    """Each node has a reorder point and a level for its echelon position, from a recursion that
    knows its own constraints. A supplier buys for what those below it will really ask for."""

    node_tuning = NodeTuning()
    top_plans: Plans[Targets] | None = None  # Only while it is being tuned.
    _cautious: CautiousCapacities | None = None

    def prepare(self, plan: Scenario) -> None:
        self._take_on(plan)
        self.planned = network_plan(plan)
        self.top_plan = self.top_levels = None
        top, *others = plan.network.tops
        if plan.capacity is not None and others:
            # The items build ahead together, as they would in a tidy network.
            super().prepare(plan)
            self._cautious = CautiousCapacities(plan) if can_mislead(plan) else None
        elif plan.capacity is not None:
            window = max(self.window - plan.network[top].order_delay, 0)
            self.top_plan = self.planned.rolling(top, self.planned.plans[top].flow, window)
        self.tables = tables(self.planned)

    def _forget_nodes(self) -> None:
        super()._forget_nodes()
        self.node_tuning = NodeTuning()

    @property
    def builds_ahead(self) -> bool:
        return bool(self.top_plan or self.top_levels)

    def _reads(self) -> Reads:
        return Reads(self.window > 0, capacity=self.top_plan is not None)

    def _tuned(self, nodes: NDArray[Any]) -> Tables:
        (added, _, priority), slopes = self.node_tuning, self.tables.slopes
        if added is not None:
            nodes["added"], nodes["batch"] = added
            nodes["shift"] = self.plan.network.totals_below(added[0])
        if priority:
            margins = self.planned.shortage
            factors = np.ones(len(slopes))
            factors[self.tables.stages["row"]] = (margins / margins.max()) ** (priority / 100)
            slopes = slopes * factors[:, None]
        return self.tables._replace(nodes=nodes, slopes=slopes)

    def _built_ahead(self, outlook: Outlook) -> Targets:
        weight = self.node_tuning.weight / 100
        if self.top_plan is None:
            ahead = np.maximum(remembered(self.plans, self._planned, outlook), 0)
            return Targets(np.rint(ahead * (1 + weight)).astype(np.int64))
        levels, reorders = remembered(self.top_plans, self._top_targets, outlook)
        assert reorders is not None
        top = self.tables.stages[:, self.plan.network.tops[0]]
        stages = (outlook.periods - 1) % len(top)
        ahead = levels - top["level"][stages]
        more = np.rint(weight * np.maximum(ahead, 0)).astype(np.int64)
        return Targets(np.rint(ahead).astype(np.int64) + more, reorders + more)

    def _planned(self, outlook: Outlook) -> Ints:
        if self._cautious:
            outlook = outlook._replace(announced=self._cautious(outlook.periods, outlook.announced))
        return super()._planned(outlook)

    def _top_targets(self, outlook: Outlook) -> Targets:
        """The one top node's level and reorder point, planned through the announced periods."""
        assert self.top_plan is not None
        point, model = self.plan.network[self.plan.network.tops[0]], self.top_plan.model
        periods, every = outlook.periods, point.orders.every
        # An order meets the capacity of the period in which the supplier hears of it.
        known = np.column_stack([outlook.capacity, outlook.announced[:, : self.window]])
        known = known[:, point.order_delay :]
        if not known.shape[1]:
            known = np.full((len(periods), 1), np.inf)
        known = np.where(
            takes_orders(periods[:, None] + np.arange(known.shape[1]), every), known, 0
        )
        widths = np.full(len(periods), known.shape[1] - 1)
        if self.plan.horizon:  # Its own horizon ends with the last order that can reach a customer.
            widths = np.minimum(widths, model.stages - periods)
        widths[~takes_orders(periods, every)] = -1
        levels, reorders = np.zeros(len(periods), np.int64), np.full(len(periods), NEVER)
        for width in np.unique(widths[widths >= 0]):
            rows = widths == width
            heard = Outlook(periods[rows], known[rows, 1 : 1 + width], known[rows, 0], periods[:0])
            levels[rows], reorders[rows] = in_packs(self.top_plan, heard)
        return Targets(levels, reorders)
