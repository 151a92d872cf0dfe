"""Random networks that are as untidy as users' own. A seed always gives the same one."""

import math
from typing import Any

import numpy as np

from scenarios import Scenario, properties

SHAPES = ("chain", "depot", "two tiers", "catalogue", "assembly")
_CHANCE = 0.15  # That a node has any one feature.


def ordinary_network(seed: int, nodes: int | None = None) -> Scenario:
    """The shapes take turns. Without `nodes`, it has from 2 to 50."""
    rng, shape = np.random.default_rng(seed), SHAPES[seed % len(SHAPES)]
    while True:
        plan = _Draft(rng, shape, nodes).scenario(f"{shape} {seed}")
        if plan.horizon or properties.bottleneck(plan, backordered_only=True).utilisation < 0.9:
            return plan


class _Draft:
    def __init__(self, rng: np.random.Generator, shape: str, count: int | None) -> None:
        self.rng = rng
        # For each node, the units of each earlier one that it is made from.
        self.kits = self._kits(count) if shape == "assembly" else self._suppliers(shape, count)
        self.is_finite = self._sometimes(0.4)
        self.lost_share = rng.choice([0, 0, 0, 1, 1, 0.5])
        self.season, self.every = [(7, 7), (7, 2), (12, 3), (12, 4)][rng.integers(4)]
        self.nodes: list[dict[str, Any]] = [{} for _ in self.kits]
        self.flows = np.zeros(len(self.kits))  # The mean units that each is shipped.

    def _sometimes(self, chance: float = _CHANCE) -> bool:
        return bool(self.rng.random() < chance)

    def _between(self, low: float, high: float) -> float:
        """Evenly on a logarithmic scale."""
        return math.exp(self.rng.uniform(math.log(low), math.log(high)))

    def _suppliers(self, shape: str, count: int | None) -> list[dict[int, int]]:
        if shape == "chain":
            return [{}, *({k: 1} for k in range((count or int(self.rng.integers(2, 6))) - 1))]
        count = count or round(self._between({"depot": 3, "two tiers": 5}.get(shape, 2), 50))
        if shape == "catalogue":
            return [{}] * count
        depots = max(2, round(math.sqrt(count) / 2)) if shape == "two tiers" else 0
        shops = [1 + k % depots if depots else 0 for k in range(count - 1 - depots)]
        return [{}, *[{0: 1}] * depots, *({k: 1} for k in shops)]

    def _kits(self, count: int | None) -> list[dict[int, int]]:
        """Half are bought. Each of the others takes in what is still unused, and perhaps more."""
        count = count or round(self._between(4, 50))
        kits: list[dict[int, int]] = [{}] * (count // 2)
        unused = list(range(len(kits)))
        for k in range(len(kits), count):
            parts = unused[: math.ceil(len(unused) / (count - k))]
            parts += self.rng.choice(k, self.rng.integers(not parts, 3)).tolist()
            kits.append({part: int(self.rng.choice([1, 1, 1, 2, 4])) for part in parts})
            unused = [part for part in unused if part not in parts]
        return kits

    def scenario(self, name: str) -> Scenario:
        supplying = {part for kit in self.kits for part in kit}
        for k in reversed(range(len(self.nodes))):
            self._add_depot(k) if k in supplying else self._add_shop(k)
            self._add_features(k)
            self.nodes[k]["parts"] = {f"n{x}": units for x, units in self.kits[k].items()} or None
            for part, units in self.kits[k].items():
                self.flows[part] += units * self.flows[k]
        supply: dict[str, Any] = {}
        if self._sometimes(0.5):
            supply = {"capacity": self._outside(), "aci_horizon": int(self.rng.integers(1, 6))}
        return Scenario(
            name=name,
            periods=int(self.rng.integers(13, 53)) if self.is_finite else "infinite",
            nodes={f"n{k}": node for k, node in enumerate(self.nodes)},
            **supply,
        )

    def _add_shop(self, k: int) -> None:
        mean, holding = self._between(1, 100), self._between(0.5, 2)
        means = np.array([mean])
        if self._sometimes(0.3):
            angles = 2 * np.pi * (np.arange(self.season) / self.season + self.rng.random())
            means = mean * (1 + self.rng.uniform(0.3, 0.8) * np.sin(angles))
        demand: dict[str, Any] = {"distribution": "poisson", "mean": means.round(2).tolist()}
        if self._sometimes(0.4):
            deviations = np.sqrt(1.2 * means + (self.rng.uniform(0.1, 0.5) * means) ** 2)
            demand |= {"distribution": "negative_binomial", "sd": deviations.round(2).tolist()}
        costs = {"holding": round(holding, 2)}
        if self._sometimes(self.lost_share):
            costs["lost_sale"] = round(holding * self._between(15, 100), 1)
            if self._sometimes(0.3):
                costs["unit"] = round(costs["lost_sale"] * self.rng.uniform(0.1, 0.7), 1)
        else:
            costs["backorder"] = round(holding * self._between(4, 50), 1)
        self.nodes[k] |= {"demand": demand, "costs": costs}
        if self._sometimes(0.1):
            self.nodes[k]["shelf_life"] = int(self.rng.integers(4, 15))
            costs["waste"] = round(holding * self._between(3, 30), 1)
        elif self._sometimes(0.1):
            self.nodes[k]["storage"] = math.ceil(mean * self._between(0.5, 3))
            costs["overflow"] = round(holding * self._between(1, 5), 1)
        self.flows[k] = mean

    def _add_depot(self, k: int) -> None:
        below = [(node, kit) for node, kit in zip(self.nodes, self.kits, strict=True) if k in kit]
        usual = np.mean([node["costs"]["holding"] / sum(kit.values()) for node, kit in below])
        self.nodes[k]["costs"] = {"holding": float(f"{usual * self.rng.uniform(0.3, 0.8):.3g}")}

    def _add_features(self, k: int) -> None:
        node, rng, orders = self.nodes[k], self.rng, {}
        lead_time = node["lead_time"] = int(rng.choice([0, 1, 1, 1, 2, 2, 3, 4, 5, 6]))
        if self._sometimes(0.1):
            node["yield_rate"] = round(rng.uniform(0.8, 0.97), 2)
            self.flows[k] /= node["yield_rate"]
        flow = self.flows[k]
        if 0 < lead_time < 6 and self._sometimes():
            node["lead_time"] = {"distribution": "uniform", "low": lead_time - 1}
            node["lead_time"]["high"] = lead_time + 1
        if self._sometimes(0.1):
            node["order_delay"] = int(rng.integers(1, 3))
        if self._sometimes():
            orders["every"] = self.every
        if self._sometimes():
            orders["multiple"] = max(2, round(flow * self._between(0.3, 5)))
        if self._sometimes(0.07):
            orders["minimum"] = round(flow * rng.uniform(1, 4))
        if self._sometimes():
            periods = rng.uniform(2, 8)  # That an economic order would last.
            node["costs"]["fixed_order"] = round(periods**2 * flow * node["costs"]["holding"] / 2)
        if self._sometimes():
            most = flow * orders.get("every", 1) * rng.uniform(1.2, 1.8)
            most = max(most + orders.get("multiple", 1), 2 * orders.get("minimum", 0))
            node["capacity"] = {"distribution": "constant", "value": math.ceil(most)}
        node["orders"] = orders
        if self.is_finite:
            cover = rng.choice([0, 1, 1, 1, 2.5]) * (lead_time + 1.5)
            node["initial_inventory"] = round(flow * cover)

    def _outside(self) -> dict[str, Any]:
        """A capacity that could carry every top node's usual order."""
        tops = [k for k, kit in enumerate(self.kits) if not kit]
        orders = [self.nodes[k]["orders"] for k in tops]
        usual = [self.flows[k] * x.get("every", 1) for k, x in zip(tops, orders, strict=True)]
        highest = 1.1 if self.lost_share == 1 else 0.85
        mean = max(self.flows[tops].sum(), *usual) / self.rng.uniform(0.5, highest)
        mean = max(mean, *(1.5 * max(x.get("multiple", 0), x.get("minimum", 0)) for x in orders))
        if self._sometimes(0.4):
            return {"distribution": "normal", "mean": round(mean, 1), "cv": 0.3}
        up = round(self.rng.uniform(0.7, 0.95), 2)
        return {"distribution": "two_point", "value": math.ceil(mean / up), "availability": up}
