# The package's public names. Each is imported on first use, and `acisim` offers it too.

from policies.anchoring import Anchoring as Anchoring
from policies.base_stock import BaseStock as BaseStock
from policies.by_node import ByNode as ByNode
from policies.compiled_rule import CompiledRule as CompiledRule
from policies.compiled_rule import compiled as compiled
from policies.contract import CentralPolicy as CentralPolicy
from policies.contract import NoPlanError as NoPlanError
from policies.contract import Policy as Policy
from policies.contract import PolicyError as PolicyError
from policies.dual_index import DualIndex as DualIndex
from policies.heuristic import Heuristic as Heuristic
from policies.lookahead import Lookahead as Lookahead
from policies.min_max import MinMax as MinMax
from policies.myopic import Myopic as Myopic
from policies.no_aci import NoAci as NoAci
from policies.optimal import Optimal as Optimal
from policies.order_up_to import OrderUpTo as OrderUpTo
from policies.state import BackupState as BackupState
from policies.state import NodeState as NodeState
from policies.state import State as State
