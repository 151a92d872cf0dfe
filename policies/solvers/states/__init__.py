"""The general program for one link, whose optimal order depends on the whole state.

`space.py` numbers the states of stock, and `supply.py` what is known of capacity. `step.py` goes
back one period over both, `state_program.py` repeats that, and `optimal_orders.py` widens the range
of stock until the cost holds. One supplier is the case of two whose backup never ships.
"""
