"""Running and measuring: engines, statistics, studies, and what shows their results."""

from _acisim import public_names

__version__ = "1.2.0"

# The public names are listed in __init__.pyi.
__getattr__, __dir__, __all__ = public_names(__name__)
