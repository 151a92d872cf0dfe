"""The problem: distributions, scenarios, their files, and histories to fit them from."""

from _acisim import public_names

# The public names are listed in __init__.pyi.
__getattr__, __dir__, __all__ = public_names(__name__)
