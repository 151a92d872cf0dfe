# The package's public names. Each is imported on first use, and `acisim` offers it too.

from .backup import Backup as Backup
from .costs import Costs as Costs
from .disruptions import Announcements as Announcements
from .disruptions import Shock as Shock
from .disruptions import Stress as Stress
from .distributions import Constant as Constant
from .distributions import Discrete as Discrete
from .distributions import NegativeBinomial as NegativeBinomial
from .distributions import Normal as Normal
from .distributions import Poisson as Poisson
from .distributions import TwoPoint as TwoPoint
from .distributions import Uniform as Uniform
from .errors import InputError as InputError
from .files import load as load
from .files import names as names
from .files import to_toml as to_toml
from .fitting.fit import Fit as Fit
from .fitting.fit import fit as fit
from .markov import Markov as Markov
from .nodes import Node as Node
from .orders import Orders as Orders
from .properties import DivergenceError as DivergenceError
from .reading.reader import read_history as read_history
from .reading.records import Records as Records
from .recorded import History as History
from .scenario import Scenario as Scenario
