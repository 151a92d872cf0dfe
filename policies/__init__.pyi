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
from .echelon_base_stock import EchelonBaseStock as EchelonBaseStock
from .heuristic import Heuristic as Heuristic
from .lookahead import Lookahead as Lookahead
from .min_max import MinMax as MinMax
from .myopic import Myopic as Myopic
from .optimal import NoAci as NoAci
from .optimal import Optimal as Optimal
from .order_up_to import OrderUpTo as OrderUpTo
from .r_q import RQ as RQ
from .state import BackupState as BackupState
from .state import NodeState as NodeState
from .state import PerishableState as PerishableState
from .state import State as State
from .users_rule import tunable as tunable
