"""Running and measuring: engines, statistics, studies, and what shows their results."""

import lazy_loader

__version__ = "1.2.0"

# The public names are listed in __init__.pyi, and each is imported on first use.
__getattr__, _, __all__ = lazy_loader.attach_stub(__name__, __file__)
# `import *` and `help` fetch every listed name, and this one fails without the `gym` extra.
__all__.remove("InventoryEnv")
__dir__ = __all__.copy
