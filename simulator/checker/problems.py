"""What the checker reports."""

from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import simulator
from scenarios import Scenario
from scenarios.phrases import counted
from simulator.output.tables import TextTable, as_html
from simulator.output.wording import printable


class Problem(NamedTuple):
    """A fault that `check_policy` found.

    Attributes
    ----------
    kind : str
        "order", "randomness", "leak", "levels" or "compiled".
    message : str
        How it showed, and what to do.

    Examples
    --------
    >>> from acisim import check_policy
    >>> check_policy(lambda state: -1).problems[0].kind
    'order'
    """

    kind: Literal["order", "randomness", "leak", "levels", "compiled"]
    message: str


@dataclass(frozen=True, repr=False)
class PolicyCheck:
    """The result of `check_policy`.

    Attributes
    ----------
    policy : str
        The policy's name.
    scenario : Scenario
        The plan that it was prepared from.
    problems : list of Problem
        Empty if it passed.

    Examples
    --------
    >>> from acisim import check_policy
    >>> result = check_policy(lambda state: 2.5)
    >>> result.passed, [problem.kind for problem in result.problems]
    (False, ['order'])
    """

    policy: str
    scenario: Scenario
    problems: list[Problem]

    def __repr__(self) -> str:
        lines = (f"{k}. {problem.message}" for k, problem in enumerate(self.problems, start=1))
        return printable("\n".join([self.verdict, *lines]))

    def _repr_html_(self) -> str:
        tables = [TextTable("Problems", Problem._fields, self.problems)] if self.problems else []
        return as_html(self.verdict, (), tables)

    @property
    def passed(self) -> bool:
        """Whether no problem was found."""
        return not self.problems

    @property
    def verdict(self) -> str:
        """One sentence: that the policy passed, or how many problems it has."""
        if self.passed:
            return f"{self.policy} passed every check on {self.scenario.name}."
        return (
            f"{self.policy} has {counted(len(self.problems), 'problem')} on {self.scenario.name}."
        )

    def to_dict(self) -> dict[str, Any]:
        """What `acisim check --json` prints.

        Returns
        -------
        dict
            `acisim`, `scenario`, `policy`, `passed`, `problems` and `verdict`, as plain data.

        Examples
        --------
        >>> from acisim import check_policy
        >>> check_policy("myopic").to_dict()["problems"]
        []
        """
        return {
            "acisim": simulator.__version__,
            "scenario": self.scenario.to_dict(),
            "policy": self.policy,
            "passed": self.passed,
            "problems": [problem._asdict() for problem in self.problems],
            "verdict": self.verdict,
        }
