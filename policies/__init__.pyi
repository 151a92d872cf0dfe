# The package's public names. Each is imported on first use, and `acisim` offers it too.

from .anchoring import Anchoring as Anchoring
from .base_stock import BaseStock as BaseStock
from .by_node import ByNode as ByNode
from .compiled_rule import CompiledRule as CompiledRule
from .compiled_rule import compiled as compiled
from .contract import CentralPolicy as CentralPolicy
from .contract import NoPlanError as NoPlanError
from .contract import Policy as Policy
from .contract import PolicyError as PolicyError
from .dual_index import DualIndex as DualIndex
from .heuristic import Heuristic as Heuristic
from .lookahead import Lookahead as Lookahead
from .min_max import MinMax as MinMax
from .myopic import Myopic as Myopic
from .no_aci import NoAci as NoAci
from .optimal import Optimal as Optimal
from .order_up_to import OrderUpTo as OrderUpTo
from .state import BackupState as BackupState
from .state import NodeState as NodeState
from .state import State as State
