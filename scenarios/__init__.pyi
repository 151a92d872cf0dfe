# The package's public names. Each is imported on first use, and `acisim` offers it too.

from scenarios.backup import Backup as Backup
from scenarios.costs import Costs as Costs
from scenarios.disruptions import Announcements as Announcements
from scenarios.disruptions import Shock as Shock
from scenarios.disruptions import Stress as Stress
from scenarios.distributions import Constant as Constant
from scenarios.distributions import Discrete as Discrete
from scenarios.distributions import NegativeBinomial as NegativeBinomial
from scenarios.distributions import Normal as Normal
from scenarios.distributions import Poisson as Poisson
from scenarios.distributions import TwoPoint as TwoPoint
from scenarios.distributions import Uniform as Uniform
from scenarios.errors import InputError as InputError
from scenarios.files import load as load
from scenarios.files import names as names
from scenarios.files import to_toml as to_toml
from scenarios.fitting.fit import Fit as Fit
from scenarios.fitting.fit import fit as fit
from scenarios.markov import Markov as Markov
from scenarios.nodes import Node as Node
from scenarios.orders import Orders as Orders
from scenarios.properties import DivergenceError as DivergenceError
from scenarios.reading.reader import read_history as read_history
from scenarios.reading.records import Records as Records
from scenarios.recorded import History as History
from scenarios.scenario import Scenario as Scenario
