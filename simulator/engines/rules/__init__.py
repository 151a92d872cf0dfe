"""The rules by which goods move. The SimPy processes call them, and Numba compiles them.

They take numbers, and links that have the fields of `links.LINK`. Costs are charged afterwards,
on the flows.
"""
