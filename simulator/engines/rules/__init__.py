"""The model's rules, each written once. The SimPy processes call them, and Numba compiles them.

They take numbers, and links that have the fields of `links.LINK`.
"""
