"""A user's function of the state, run by the compiled engine."""

import functools
import inspect
from collections.abc import Callable, Mapping, Sequence
from types import FunctionType
from typing import Any, Self, overload

from policies.compiling.source import Source
from policies.decision import Decision
from policies.memory import Memory, checked_memory, restored
from policies.rule import Traits
from policies.state import State, state_class
from policies.users_rule import Ranges, UsersRule, as_number
from scenarios import InputError, Scenario
from scenarios.errors import brief
from scenarios.pmf import Floats

Function = Callable[..., Any]
Start = Mapping[str, float | Sequence[float]]


class CompiledRule(UsersRule):
    """What `compiled` returns: a policy that can still be called with a `State`.

    Parameters
    ----------
    function, memory, tune
        As for `compiled`.

    Attributes
    ----------
    parameters : dict
        The value of each parameter: its default, or as fixed or tuned.

    Examples
    --------
    >>> CompiledRule(lambda state, order=4: order).parameters
    {'order': 4}
    """

    fault = ""  # Set by the simulator: why it does not compile, or how it then orders otherwise.
    in_network = False  # Set by the simulator, since `prepare` is shown one link either way.

    def __init__(
        self, function: Function, memory: Start | None = None, tune: Ranges | None = None
    ) -> None:
        if not isinstance(function, FunctionType):
            raise InputError(
                f"compiled takes a function of the state, not {brief(function)}. In place of a "
                'class, give the function a memory: @compiled(memory={"forecast": 5.0}).'
            )
        functools.update_wrapper(self, function, ("__name__", "__doc__"), ())
        self.function, self.name = function, function.__name__
        self.source = Source(function)
        self.first_memory = checked_memory({} if memory is None else memory)
        self._memory = Memory(self.first_memory)
        self.declare(self._defaults(), {} if tune is None else tune)
        self.node, self.has_backup = "", False
        self._decided: Decision | None = None

    def __call__(self, state: State, **parameters: float) -> Any:
        """The function's order in `state`, from plain Python, with any `parameters` changed."""
        if self.first_memory:
            return self.function(state, self._memory, **{**self.parameters, **parameters})
        return self.function(state, **{**self.parameters, **parameters})

    def __repr__(self) -> str:
        return f"<compiled rule {self.name}>"

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_decided": None}  # Machine code stays in its process.

    def prepare(self, plan: Scenario) -> None:
        """Start the memory afresh. At a node of a network, `plan` has the node's name."""
        self._memory, self.node, self._decided = Memory(self.first_memory), plan.name, None
        self.has_backup = plan.backup is not None

    def at(self, parameters: Mapping[str, Any]) -> Self:
        new = super().at(parameters)
        new._memory, new._decided = Memory(self.first_memory), None
        return new

    @property
    def as_written(self) -> FunctionType | None:
        """Its function, if another rule that calls it could as well call that."""
        is_plain = not self.first_memory and self.parameters == self._defaults()
        return self.function if is_plain else None

    @property
    def traits(self) -> Traits:
        return Traits(compiled=not self.fault, memoryless=not self.first_memory)

    def why_not_compiled(self) -> str:
        return f"{super().why_not_compiled()} ({self.fault.rstrip('.')})"

    def decision(self) -> Decision:
        self._decided = self._decided or super().decision()  # Each group of replications asks.
        return self._decided

    def decision_for(self, copies: Sequence[Self]) -> Decision:
        from policies.compiling.decide import NodeRule, decision_of

        at_nodes = [
            NodeRule(x.name, x.function, x.source, x.parameters, x.first_memory, x.node)
            for x in copies
        ]
        return decision_of(
            at_nodes, state_class(self.in_network, self.has_backup, has_shelf_life=False)
        )

    def differing_memory(self, numbers: Floats) -> str | None:
        """A name in its memory whose value is another in `numbers`, its part of a decision's."""
        compiled = restored(self.first_memory, numbers.tolist())
        # As text, one NaN equals another.
        return next(
            (x for x in compiled if repr(compiled[x]) != repr(getattr(self._memory, x))), None
        )

    def _defaults(self) -> dict[str, float]:
        arguments = list(inspect.signature(self.function, follow_wrapped=False).parameters.values())
        given = ["state", "memory"] if self.first_memory else ["state"]
        first, rest = arguments[: len(given)], arguments[len(given) :]
        if (
            len(first) < len(given)
            or any(x.kind > x.POSITIONAL_OR_KEYWORD or x.default is not x.empty for x in first)
            or any(x.kind == x.POSITIONAL_ONLY or x.default is x.empty for x in rest)
        ):
            hint = (
                ""
                if self.first_memory
                else ' A memory is declared: @compiled(memory={"total": 0}).'
            )
            raise InputError(
                f"{self.name} must take {' and '.join(given)}, and then only parameters with "
                f"defaults, as in def rule({', '.join(given)}, cover=3.0).{hint}"
            )
        defaults = {}
        for each in rest:
            if (value := as_number(each.default)) is None:
                raise InputError(
                    f"The default of {self.name}'s {each.name} must be a number, not "
                    f"{brief(each.default)}. Keep other constants in globals."
                )
            defaults[each.name] = value
        return defaults


@overload
def compiled(
    function: Function, /, *, memory: Start | None = None, tune: Ranges | None = None
) -> CompiledRule: ...
@overload
def compiled(
    *, memory: Start | None = None, tune: Ranges | None = None
) -> Callable[[Function], CompiledRule]: ...
def compiled(
    function: Function | None = None, /, *, memory: Start | None = None, tune: Ranges | None = None
) -> CompiledRule | Callable[[Function], CompiledRule]:
    """Decorate a function of the state, so that it runs on the compiled engine.

    It is compiled when it is first simulated. If compiled code cannot do as its Python does, it
    runs as Python, and a note says why.

    Parameters
    ----------
    function
        `rule(state)`, or with a memory `rule(state, memory)`. Any further arguments are
        parameters, with numbers as defaults. A whole default makes a whole parameter.
    memory
        What the rule keeps between periods, by name: each a number or a list of numbers, as a
        replication starts. They are attributes of `memory`, and always floats. A list keeps its
        length. Each node of a network has its own.
    tune
        The lowest and highest value of each parameter that the simulator should tune.

    Returns
    -------
    CompiledRule
        A policy. Called with a `State`, it runs the function as plain Python.

    Examples
    --------
    >>> @compiled(memory={"forecast": 5.0}, tune={"cover": (1, 6)})
    ... def smoothing(state, memory, cover=3.0):
    ...     if state.last_demand is not None:
    ...         memory.forecast += 0.2 * (state.last_demand - memory.forecast)
    ...     return max(0, round(cover * memory.forecast) - state.inventory_position)
    >>> smoothing(State(2, 4, 9, 10, (), last_demand=10))
    9
    """
    if function is None:
        return functools.partial(CompiledRule, memory=memory, tune=tune)
    return CompiledRule(function, memory, tune)
