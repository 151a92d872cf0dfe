"""The scenario: one link or a whole network, described completely."""

import math
from collections.abc import Iterable, Mapping
from functools import cached_property
from itertools import zip_longest
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import PlainValidator, StrictStr, model_validator

from scenarios import distributions, fields, limits
from scenarios.backup import Backup
from scenarios.caveats import Caveats
from scenarios.changes import apply_changes, flatten
from scenarios.costs import Costs
from scenarios.disruptions import Announcements, Shock, Stress
from scenarios.errors import InputError, brief
from scenarios.markov_starts import timed_chains
from scenarios.network import Network, StockPoint
from scenarios.node_changes import change_nodes
from scenarios.nodes import ByName, Node, check_nodes
from scenarios.orders import Orders
from scenarios.pmf import UNLIMITED, Pmf
from scenarios.resolving import resolve
from scenarios.table import BadKeyError, Table, UnknownKeyError, checked, is_word, number, optional

VERSION = 2
RETAILER = "retailer"  # The name of a one-link scenario's only stock point.

# These say what is being measured, so an actual world cannot change them.
_FIXED_BY_PLAN = ("periods", "discount", "aci_horizon", "ordering")
# In a network these belong to a node, and have no default.
_NODE_KEYS = (
    *("demand", "initial_inventory", "initial_pipeline", "yield_rate", "backup", "storage"),
    *("shelf_life", "issuing"),
)
_NO_LIMIT = (Pmf.certain(UNLIMITED),)
_factor = optional(number(0, limits.COST, above=True))


def _periods(value: Any) -> Any:
    if is_word(value, "infinite"):
        return "infinite"
    try:
        return number(1, limits.PERIODS, whole=True)(value)
    except InputError as error:
        raise InputError(f'{error} For the long run, write "infinite".') from None


def _version(value: Any) -> int:
    if number(1, 10**6, whole=True)(value) > VERSION:
        raise InputError(
            f"this acisim reads scenario files up to version {VERSION}, not {brief(value)}. "
            "Upgrade acisim to read a newer one."
        )
    return VERSION


class Scenario(Table):
    """A validated, immutable inventory problem. Its arguments are a scenario file's keys.

    One link has `demand` and `costs`. A network has `nodes`, and its `lead_time`, `costs` and
    `orders` are their defaults. A dict will do for any nested table.

    Parameters
    ----------
    periods
        The number of ordering periods, or "infinite" for the long run.
    demand
        A distribution, such as `Poisson(5)`. Here and below, a frozen SciPy one will do.
    costs
        The `Costs` of stock, shortages and orders.
    capacity
        A distribution of what the supplier can ship in a period. By default it is unlimited.
    aci_horizon
        How many periods ahead capacity is announced.
    lead_time
        Periods from shipment to arrival, or a distribution.
    orders
        The supplier's `Orders` rules: a minimum, a pack size, and how often it takes orders.
    discount
        The weight of each period against the one before. The long run ignores it.
    initial_inventory
        Net inventory at the start. Below 0 it is a backlog.
    initial_pipeline
        The shipments that arrive in periods 1, 2, and so on.
    yield_rate
        The chance that a unit arrives good.
    announcements
        How `Announcements` go wrong.
    backup
        For one link, a second supplier: a `Backup`.
    nodes
        For a network, each `Node` by its name.
    shocks
        Each `Shock` that is part of the plan.
    stresses
        Each `Stress` that a stress test should add to its standard ones.
    storage
        The units that its own space holds. Each further one costs `costs.overflow`.
    shelf_life
        The periods in which a unit can be sold, counting that of its arrival. What is left of it
        then costs `costs.waste`.
    issuing
        With a shelf life, whether the `"oldest"` or the `"newest"` units are sold first.
    recovery_time
        The periods that the outside supplier would take to restart. Only `survive` reads it.
    ordering
        In a network, `"in_turn"` has each node hear its buyers' orders before it places its own.
        With `"together"`, as in the beer game, all order at once.
    shortage_factor
        If given, `recommend_orders` holds the safety stock of a shortage cost so many times as
        high. `order` sets it by replaying recent sales. Costs are counted without it.
    caveats
        What results should say of the figures: `warnings`, a list of sentences, and
        `placeholders`, a list of `KEY=NUMBER` that each count while the key has that number.
    name, description
        Shown in results.
    version
        The version of the file format.

    Examples
    --------
    >>> from acisim import Poisson
    >>> shop = Scenario(periods=12, costs=Costs(holding=1, backorder=9), demand=Poisson(5))
    >>> shop.with_changes({"lead_time": 2}).mean_lead_time
    2
    """

    version: Annotated[int, PlainValidator(_version)] = VERSION
    name: fields.Name = "scenario"
    description: StrictStr = ""
    periods: Annotated[int | Literal["infinite"], PlainValidator(_periods)]
    lead_time: fields.LeadTime = 0
    aci_horizon: Annotated[int, PlainValidator(number(0, limits.ACI_HORIZON, whole=True))] = 0
    discount: fields.Share = 1
    ordering: fields.Ordering = "in_turn"
    initial_inventory: fields.Inventory = 0
    initial_pipeline: fields.Shipments = ()
    yield_rate: fields.Share = 1
    costs: Costs = Costs()
    orders: Orders = Orders()
    demand: fields.Demand = None
    capacity: fields.Capacity = None
    announcements: Announcements = Announcements()
    backup: Backup | None = None
    storage: fields.Limit = None
    shelf_life: fields.ShelfLife = None
    issuing: fields.Issuing = "oldest"
    recovery_time: fields.RecoveryTime = None
    nodes: Annotated[Mapping[str, Node], PlainValidator(check_nodes)] = ByName({})
    shocks: tuple[Shock, ...] = ()
    stresses: tuple[Stress, ...] = ()
    shortage_factor: Annotated[float | None, PlainValidator(_factor)] = None
    caveats: Caveats = Caveats()

    if not TYPE_CHECKING:  # Type checkers should go on seeing the fields as the arguments.

        def __init__(self, /, *values: Any, **entries: Any) -> None:
            if entries.get("version") == 1:  # Its nodes could only order together.
                entries.setdefault("ordering", "together")
            try:
                super().__init__(*values, **entries)
            except UnknownKeyError as error:
                raise _if_misplaced(error) from None

    @model_validator(mode="after")
    def _with_timed_chains(self) -> Self:
        vars(self).update(timed_chains(self, self.horizon))
        timed = {
            name: node.model_copy(update=chains)
            for name, node in self.nodes.items()
            if (chains := timed_chains(node, self.horizon, f"nodes.{name}."))
        }
        if timed:
            vars(self)["nodes"] = ByName({**self.nodes, **timed})
        return self

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self._refuse_node_keys(self.entries())
        if not self.nodes and self.costs.transit is not None:
            raise BadKeyError("costs.transit", "only a network has it. Describe the link in nodes.")
        if self.cycle > limits.PERIODS and self.horizon is None:
            raise InputError(
                f"the seasons repeat together only every {self.cycle:,} periods, and the limit "
                f"is {limits.PERIODS:,}. Give the lists the same length."
            )
        names = [stress.name for stress in self.stresses]
        if twice := [name for name in names if names.count(name) > 1]:
            raise BadKeyError("stresses", f"two are named {brief(twice[0])}. Rename one.")
        for shock in self.shocks:
            if shock.node is not None:
                checked("shocks.node", shock.node, check_nodes(self.nodes).find)
        return self

    def _refuse_node_keys(self, keys: Iterable[str]) -> None:
        for key in keys:
            if self.nodes and key.partition(".")[0] in _NODE_KEYS:
                places = f"nodes.NAME.{key}, or nodes.*.{key} in a change"
                raise BadKeyError(key, f"in a network it belongs to a node: {places}.")

    def with_changes(self, changes: Mapping[str, Any]) -> Self:
        """A copy with some keys changed.

        Parameters
        ----------
        changes
            New values by dotted key, such as `capacity.cv` or `nodes.depot.lead_time`. A `*` for
            a node's name changes each node that has the key.
        """
        changes = flatten(changes)
        if self.capacity is None and not {"capacity", "capacity.distribution"} & set(changes):
            for key in changes:
                if key.startswith("capacity."):
                    hint = "Set capacity.distribution too."
                    raise BadKeyError(key, f"capacity is unlimited in this scenario. {hint}")
        self._refuse_node_keys(changes)
        if self.caveats.placeholders and not any(key.startswith("caveats") for key in changes):
            changes["caveats"] = self.caveats.without(changes)
        by_node = {key: changes.pop(key) for key in list(changes) if key.startswith("nodes.")}
        entries = apply_changes(self, changes)
        if by_node:
            entries["nodes"] = change_nodes(entries.get("nodes", {}), by_node, self.lead_time)
        return type(self)(**entries)

    def under(self, stress: Stress) -> Self:
        """The actual world that `stress` makes of this plan."""
        actual = self.with_changes(stress.actual)
        for key in _FIXED_BY_PLAN:
            if getattr(actual, key) != getattr(self, key):
                problem = "the actual world cannot differ from the plan here."
                if key == "aci_horizon":
                    problem += " For late announcements, set announcements.delay."
                raise BadKeyError(key, problem)
        links = [[(p.name, p.parts) for p in each.network] for each in (self, actual)]
        if links[0] != links[1] or bool(self.nodes) != bool(actual.nodes):
            raise BadKeyError("nodes", "the actual world must have the plan's nodes and suppliers.")
        backups = [[(x.name, x.supplier) for x in each.network.backups] for each in (self, actual)]
        if backups[0] != backups[1]:
            problem = "the actual world has one only where the plan has, from the same supplier."
            raise BadKeyError("backup", f"{problem} For one that is gone, set its capacity to 0.")
        return actual.with_changes(
            {"shocks": actual.shocks + stress.shocks, "caveats": self.caveats}
        )

    def to_dict(self) -> dict[str, Any]:
        """Plain data, as a scenario file would hold it."""
        return {"version": self.version, **super().to_dict()}

    @property
    def horizon(self) -> int | None:
        """The number of ordering periods, or None in the long run."""
        return None if self.periods == "infinite" else self.periods

    @property
    def lost_sales(self) -> bool:
        """Whether all customers leave when they find no stock."""
        return all(self.network[shop].lost_sales for shop in self.network.shops)

    @property
    def mean_lead_time(self) -> int:
        """One link's L, which policies plan with."""
        return self.retailer.mean_lead_time

    @property
    def cycle(self) -> int:
        """The number of periods after which every season repeats."""
        return math.lcm(self.network.cycle, len(self.capacity_pmfs()))

    @property
    def network(self) -> Network:
        """The stock points with every default filled in, for engines and solvers."""
        return self._network

    @property
    def retailer(self) -> StockPoint:
        """The only stock point of one link."""
        if self.nodes:
            raise InputError(f"This takes one link, and {brief(self.name)} is a network of nodes.")
        return self.network[0]

    def capacity_pmfs(self) -> tuple[Pmf, ...]:
        """The probabilities of the outside supplier's capacity in each period of its cycle."""
        return _NO_LIMIT if self.capacity is None else self.capacity.pmfs()

    @cached_property
    def _network(self) -> Network:
        defaults = self.lead_time, self.costs, self.orders
        if self.nodes:
            return resolve(check_nodes(self.nodes), *defaults)
        retailer = Node(**{key: getattr(self, key) for key in _NODE_KEYS})
        try:
            return resolve(ByName({RETAILER: retailer}), *defaults)
        except BadKeyError as error:
            raise BadKeyError(error.key.removeprefix(f"nodes.{RETAILER}."), error.problem) from None


def first_arrival(link: Scenario) -> int:
    """The periods before an order can arrive, from either supplier. A finite run skips them."""
    return min(link.mean_lead_time, link.backup.lead_time) if link.backup else link.mean_lead_time


def main_supplier_alone(plan: Scenario) -> Scenario:
    """`plan` without its backups. What they had shipped at the start still arrives."""
    changes: dict[str, Any] = {}
    for point in plan.network:
        if point.backup:
            path = f"nodes.{point.name}." if plan.nodes else ""
            opening = zip_longest(
                point.initial_pipeline, point.backup.initial_pipeline, fillvalue=0
            )
            changes[f"{path}backup"] = None
            changes[f"{path}initial_pipeline"] = tuple(map(sum, opening))
    return plan.with_changes(changes) if changes else plan


def _if_misplaced(error: BadKeyError) -> BadKeyError:
    """Point a key that is unknown where it stands to the table that it belongs in."""
    table, _, key = error.key.rpartition(".")
    homes: dict[str, type[Table]] = {
        "costs": Costs,
        "orders": Orders,
        "announcements": Announcements,
        "demand": distributions.Normal,
    }
    if table.startswith("nodes.") and key in Node.model_fields:
        return BadKeyError(error.key, f"unknown key. Put {key} under the node's own heading.")
    if table and key in Scenario.model_fields:
        return BadKeyError(error.key, f"unknown key. Put {key} above the first [table].")
    for home, kind in homes.items():
        if not table and key in kind.model_fields:
            return BadKeyError(key, f"unknown key. Did you mean '{home}.{key}'?")
    return error
