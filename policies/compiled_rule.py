"""A user's function of the state, run by the compiled engine."""

import copy
import functools
import inspect
from collections.abc import Callable, Mapping, Sequence
from types import FunctionType
from typing import Any, Self, overload

from policies.compiling.source import Source
from policies.contract import LARGEST_ORDER, Policy, Traits
from policies.decision import Decision
from policies.memory import Memory, checked_memory, restored
from policies.state import BackupState, NodeBackupState, NodeState, State
from scenarios import InputError, Scenario
from scenarios.errors import brief, suggest
from scenarios.pmf import Floats
from scenarios.table import checked, is_list, number

Function = Callable[..., Any]
Start = Mapping[str, float | Sequence[float]]
Ranges = Mapping[str, tuple[float, float]]


class CompiledRule(Policy):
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

    _wraps_users_code = True
    _fault = ""  # Set by the simulator: why it does not compile, or how it then orders otherwise.
    _in_network = False  # Set by the simulator, since `prepare` is shown one link either way.

    def __init__(
        self, function: Function, memory: Start | None = None, tune: Ranges | None = None
    ) -> None:
        if not isinstance(function, FunctionType):
            raise InputError(
                f"compiled takes a function of the state, not {brief(function)}. In place of a "
                'class, give the function a memory: @compiled(memory={"forecast": 5.0}).'
            )
        functools.update_wrapper(self, function, ("__name__", "__doc__"), ())
        self._function, self.name = function, function.__name__
        self._source = Source(function)
        self._start = checked_memory({} if memory is None else memory)
        self._memory = Memory(self._start)
        self.parameters = self._defaults()
        self._ranges = self._checked_ranges({} if tune is None else tune)  # Still to be tuned.
        self._node, self._has_backup = "", False
        self._decided: Decision | None = None

    def __call__(self, state: State, **parameters: float) -> Any:
        """The function's order in `state`, from plain Python, with any `parameters` changed."""
        if self._start:
            return self._function(state, self._memory, **self.parameters | parameters)
        return self._function(state, **self.parameters | parameters)

    def __repr__(self) -> str:
        return f"<compiled rule {self.name}>"

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_decided": None}  # Machine code stays in its process.

    def with_parameters(self, /, **parameters: float) -> Self:
        """A copy with these `parameters` fixed, and so no longer tuned.

        Returns
        -------
        CompiledRule
            Its name shows the values. It needs no compiling of its own.

        Examples
        --------
        >>> @compiled
        ... def steady(state, level=18):
        ...     return max(0, level - state.inventory_position)
        >>> steady.with_parameters(level=20).name
        'steady:level=20'
        """
        new = self._with(parameters)
        name, _, earlier = self.name.partition(":")
        shown = [part.partition("=")[0] for part in earlier.split(",")]
        shown += map(self._key, parameters)
        if values := [f"{key}={x}" for key, x in new.parameters.items() if key in shown]:
            new.name = f"{name}:{','.join(values)}"
        return new

    def prepare(self, plan: Scenario) -> None:
        """Start the memory afresh. At a node of a network, `plan` has the node's name."""
        self._memory, self._node, self._decided = Memory(self._start), plan.name, None
        self._has_backup = plan.backup is not None

    def _with(self, parameters: Mapping[str, Any]) -> Self:
        new = copy.copy(self)
        given = {self._key(key): value for key, value in parameters.items()}
        new.parameters = self.parameters | {k: self._checked(k, x) for k, x in given.items()}
        new._ranges = {key: each for key, each in self._ranges.items() if key not in given}
        new._memory = Memory(self._start)
        return new

    @property
    def _as_written(self) -> FunctionType | None:
        """Its function, if another rule that calls it could as well call that."""
        return None if self._start or self.parameters != self._defaults() else self._function

    def _traits(self) -> Traits:
        return Traits(compiled=not self._fault, memoryless=not self._start)

    def _why_not_compiled(self) -> str:
        return f"{super()._why_not_compiled()} ({self._fault.rstrip('.')})"

    def _parameters(self) -> Mapping[str, float]:
        return self.parameters

    def _decision(self, copies: Sequence[Policy]) -> Decision | None:
        from policies.compiling.decide import NodeRule, decision_of

        rules = [each for each in copies if isinstance(each, CompiledRule)]
        if len(rules) < len(copies):
            return None
        if len(rules) == 1 and self._decided:  # The engine asks for each group of replications.
            return self._decided
        at_nodes = [
            NodeRule(x.name, x._function, x._source, x.parameters, x._start, x._node) for x in rules
        ]
        decision = decision_of(at_nodes, self._state_class(len(rules)))
        self._decided = decision if len(rules) == 1 else None
        return decision

    def _differing_memory(self, numbers: Floats) -> str | None:
        """A name in its memory whose value is another in `numbers`, its part of a decision's."""
        compiled = restored(self._start, numbers.tolist())
        # As text, one NaN equals another.
        return next(
            (x for x in compiled if repr(compiled[x]) != repr(getattr(self._memory, x))), None
        )

    def _state_class(self, nodes: int) -> type[State]:
        """The kind of state that it is shown."""
        if self._in_network or nodes > 1:
            return NodeBackupState if self._has_backup else NodeState
        return BackupState if self._has_backup else State

    def _defaults(self) -> dict[str, float]:
        arguments = list(
            inspect.signature(self._function, follow_wrapped=False).parameters.values()
        )
        given = ["state", "memory"] if self._start else ["state"]
        first, rest = arguments[: len(given)], arguments[len(given) :]
        if (
            len(first) < len(given)
            or any(x.kind > x.POSITIONAL_OR_KEYWORD or x.default is not x.empty for x in first)
            or any(x.kind == x.POSITIONAL_ONLY or x.default is x.empty for x in rest)
        ):
            hint = "" if self._start else ' A memory is declared: @compiled(memory={"total": 0}).'
            raise InputError(
                f"{self.name} must take {' and '.join(given)}, and then only parameters with "
                f"defaults, as in def rule({', '.join(given)}, cover=3.0).{hint}"
            )
        defaults = {}
        for each in rest:
            value = each.default.item() if getattr(each.default, "ndim", 1) == 0 else each.default
            if not isinstance(value, int | float):
                raise InputError(
                    f"The default of {self.name}'s {each.name} must be a number, not "
                    f"{brief(value)}. Keep other constants in globals."
                )
            defaults[each.name] = value
        return defaults

    def _key(self, written: str) -> str:
        """The parameter that is meant, in any case of letters that leaves no doubt."""
        alike = [key for key in self.parameters if key.lower() == str(written).lower()]
        if written not in alike and len(alike) != 1:
            hint = suggest(str(written), self.parameters) if self.parameters else "It takes none."
            raise InputError(f"{self.name} has no parameter {brief(written)}. {hint}")
        return written if written in alike else alike[0]

    def _checked(self, key: str, value: Any) -> float:
        """`value` as the type of the default, which is what the rule is compiled for."""
        default, label = self.parameters[key], f"{self._function.__name__}'s {key}"
        if isinstance(default, bool):
            if value not in (True, False):
                raise InputError(f"{label} must be true or false, not {brief(value)}.")
            return bool(value)
        value = checked(label, value, number(-LARGEST_ORDER, LARGEST_ORDER))
        if isinstance(default, int) and value != int(value):
            raise InputError(
                f"{label} is a whole number, so it cannot be {value}. For fractions, write its "
                f"default as {default}.0."
            )
        return type(default)(value)

    def _checked_ranges(self, tune: Ranges) -> dict[str, tuple[float, float]]:
        wanted = 'tune gives each parameter its lowest and highest value, as in {"cover": (1, 6)}'
        if not isinstance(tune, Mapping):
            raise InputError(f"{wanted}, not {brief(tune)}.")
        ranges = {}
        for written, ends in tune.items():
            key = self._key(written)
            values = [self._checked(key, end) for end in ends] if is_list(ends) else []
            if len(values) != 2 or values[0] >= values[1]:
                raise InputError(f"{wanted}, not {brief(ends)} for {key}.")
            ranges[key] = values[0], values[1]
        return ranges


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
