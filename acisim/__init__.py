"""A supply chain simulator for ordering with advance capacity information.

It offers every public name of the packages `scenarios`, `policies` and `simulator`.

>>> import acisim
>>> scenario = acisim.load("peak-season")
>>> result = acisim.compare(scenario, [acisim.Optimal(), acisim.Myopic()], replications=100)
>>> list(result.summary().index)
['optimal', 'myopic']
"""

from _acisim import public_names

__getattr__, __dir__, __all__ = public_names(__name__)
