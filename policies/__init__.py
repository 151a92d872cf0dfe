"""The decisions: the policy contract, the built-in policies and the dynamic program."""

import scenarios

if not hasattr(scenarios, "shadowing"):
    raise ImportError(f"{scenarios.__file__} hides acisim's own 'scenarios' package. Rename it.")

from policies.anchoring import Anchoring
from policies.base_stock import BaseStock
from policies.by_node import ByNode
from policies.compiled_rule import CompiledRule, compiled
from policies.contract import CentralPolicy, NoPlanError, Policy, PolicyError
from policies.heuristic import Heuristic
from policies.lookahead import Lookahead
from policies.min_max import MinMax
from policies.myopic import Myopic
from policies.no_aci import NoAci
from policies.optimal import Optimal
from policies.order_up_to import OrderUpTo
from policies.state import NodeState, State

__all__ = [
    "Anchoring",
    "BaseStock",
    "ByNode",
    "CentralPolicy",
    "CompiledRule",
    "Heuristic",
    "Lookahead",
    "MinMax",
    "Myopic",
    "NoAci",
    "NoPlanError",
    "NodeState",
    "Optimal",
    "OrderUpTo",
    "Policy",
    "PolicyError",
    "State",
    "compiled",
]
