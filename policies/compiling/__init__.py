"""Compiling a user's rule with Numba, so that it behaves as in Python or is refused."""
