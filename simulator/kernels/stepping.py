"""Many replications side by side on the network's kernel, played an order at a time."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from policies.decision import NODE, Observation, first_nodes
from scenarios.pmf import UNLIMITED, Floats, Ints
from scenarios.runtime.jit import ZERO, borrowed, entry_point, inlined, kernel
from simulator.engines.block import Flows, costed, costs_from, flow_count
from simulator.engines.streams import Streams
from simulator.engines.targets import NO_TARGETS
from simulator.engines.world import Draws, World
from simulator.kernels.accounts import Books, Layout, books_in, flags, lay_out
from simulator.kernels.decision_buffers import DecisionBuffers, announcements, observe, opening
from simulator.kernels.network import advance, show_capacities
from simulator.kernels.vectors import Vectors, write_vector


class _Bench(NamedTuple):
    """Each replication takes its turn here. The books and the buffers are views of `state`."""

    state: Ints
    buffers: DecisionBuffers
    layout: Layout
    books: Books
    draws: Draws
    flags: tuple[Any, ...]


class Stepper:
    def __init__(self, world: World, count: int, periods: int) -> None:
        """Each of `count` replications may go on for so many `periods`."""
        self.world, self._periods = world, periods
        layout, (nodes, pipelines) = world.remembered(lay_out)[0], world.remembered(opening)
        self._start = np.concatenate([layout.start, nodes.view(np.int64), pipelines.ravel()])
        self._states = np.zeros((count, len(self._start)), np.int64)
        # Until its first order can arrive, a finite link's cost is that of its orders alone.
        self._order_rates = np.zeros_like(world.rates)
        for rate in ("fixed_order", "unit"):
            self._order_rates[rate] = world.rates[rate]
        self._entries: dict[Any, Callable[..., None]] = {}

    def __getstate__(self) -> dict[str, Any]:
        """A copy of a view would no longer be one, so a copy makes its own."""
        kept = {key: x for key, x in vars(self).items() if key not in ("_bench", "_outputs")}
        return kept | {"_entries": {}}

    def start(self, seed: int, replications: range) -> None:
        self.period, self._streams = 1, Streams(seed, replications)
        self._states[:] = self._start
        self._draw()

    def play(self, orders: Ints) -> Floats:
        """Close the period on `orders`, as [replication, link], and return its reported costs."""
        world, costs = self.world, np.empty(len(orders))
        is_early = world.horizon and self.period <= world.uncosted
        rates = self._order_rates if is_early else world.rates
        self._call(_play, orders, self._outputs, rates, costs)
        if world.horizon and world.plan.discount != 1:
            costs *= world.plan.discount ** (self.period - 1)
        self.period += 1
        if self._draws.first + self._draws.periods < self.period <= self._periods:
            self._draw()
        return costs

    def vectors(self, entries: NDArray[Any]) -> Vectors:
        """What each replication knows as it orders."""
        vectors = np.empty((len(self._states), len(entries)), np.float32)
        self._call(_look, entries, vectors)
        return vectors

    def observation(self, entries: NDArray[Any]) -> Observation:
        """The same for the last replication, in full."""
        self.vectors(entries)
        r, p = len(self._states) - 1, self.period - 1 - self._draws.first
        look: Callable[..., Observation] = observe.py_func  # type: ignore[attr-defined]
        return look(self._bench.buffers, r, p, self.period, self._draws.capacity[r, p], 0, 0, 0)

    def _draw(self) -> None:
        done = self.period - 1
        count = min(max(self.world.block // len(self._states), 1), self._periods - done)
        self._draws = self.world.draw(self._streams, done, count)
        for outdated in ("_bench", "_outputs"):
            vars(self).pop(outdated, None)

    def _call(self, step: Any, *more: Any) -> None:
        assert self.period <= self._periods  # The kernels do not check their indices.
        arguments = self._bench, self._states, self.period, *more
        if step not in self._entries:
            self._entries[step] = entry_point(step, *arguments)
        self._entries[step](*arguments)

    @cached_property
    def _bench(self) -> _Bench:
        world, state, draws = self.world, self._start.copy(), self._draws
        layout, first = world.remembered(lay_out)[0], (*world.remembered(opening), np.zeros(0))
        numbers, nodes, pipelines = np.split(state, [len(layout.start), -first[1].size])
        current = nodes.view(NODE), pipelines.reshape(first[1].shape), first[2]
        turns = first_nodes(len(world.network)), np.array([0, len(world.network)])
        known = world.horizon or UNLIMITED, announcements(world, draws)
        orders = np.zeros(len(world.rates), np.int64)
        buffers = DecisionBuffers._make((0, 0, *known, *turns, *current, orders, *first))
        return _Bench(
            state, buffers, layout, books_in(numbers, world), draws, world.remembered(flags)
        )

    @cached_property
    def _outputs(self) -> tuple[Any, ...]:
        """What only a played period writes to, and the views of it that are costed."""
        world, (_, kits) = self.world, self.world.remembered(lay_out)
        shape = flow_count(world), len(world.rates), *self._draws.demand.shape[1:]
        flows = np.empty(shape, np.int64)
        named, kits = Flows(*flows), kits and kits._replace(offers=kits.offers.copy())
        return kits, NO_TARGETS, flows, costed(named), named.held_back, named.expired


@kernel
def _play(
    bench: _Bench,
    states: Ints,
    period: int,
    orders: Ints,
    outputs: tuple[Any, ...],
    rates: NDArray[Any],
    costs: Floats,
) -> None:
    bench, states, orders, outputs = borrowed((bench, states, orders, outputs))
    state, buffers, layout, books, draws, (a, b, c, d, e) = bench  # Numba cannot pass on *flags.
    kits, none, flows, charged, held_back, expired = outputs
    p = period - 1 - draws.first
    for r in range(len(states)):
        _copy(states[r], state)
        _copy(orders[r], buffers.orders)
        advance(buffers, layout, draws, a, b, c, d, e, kits, (none, none), books, flows, (r, p))
        _copy(state, states[r])
        costs_from(charged, held_back, expired, rates, r, p, costs[r : r + 1])


@kernel
def _look(
    bench: _Bench, states: Ints, period: int, entries: NDArray[Any], vectors: Vectors
) -> None:
    bench, states, entries, vectors = borrowed((bench, states, entries, vectors))
    state, buffers, layout, books, draws, (_, is_extended, _, _, is_general) = bench
    p, sizes = period - 1 - draws.first, (layout.tops, len(layout.places))
    for r in range(len(states)):
        _copy(states[r], state)
        when = np.uint64(r), np.uint64(p), period
        show_capacities(buffers, draws, is_extended, is_general, books.accounts, sizes, when)
        seen = observe(buffers, r, p, period, draws.capacity[r, p], ZERO, ZERO, ZERO)
        write_vector(seen, entries, vectors[r])


@inlined
def _copy(source: Ints, target: Ints) -> None:
    for i in range(len(source)):
        target[i] = source[i]
