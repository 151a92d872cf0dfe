from policies import *  # noqa: F403
from scenarios import *  # noqa: F403
from simulator import *  # noqa: F403
from simulator import __version__ as __version__
