"""The decisions: the policy contract, the built-in policies and the dynamic program."""

from _acisim import public_names

# The public names are listed in __init__.pyi.
__getattr__, __dir__, __all__ = public_names(__name__)
