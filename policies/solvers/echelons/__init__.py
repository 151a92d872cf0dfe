"""Networks, by echelon.

`recursion.py` plans them: exactly for a chain, and as a lower bound where they branch. `layout.py`
turns that plan into the tables by which `orders.py` orders, as `requirements/` does with its own.
"""
