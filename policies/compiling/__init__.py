"""Compiling a user's rule, on Numba's public API alone.

`source` finds a function's text, `rewriting` puts in the checks that Python makes and Numba does
not, `translating` fixes what it reads from outside, and `decide` makes a `Decision` of it.
"""
