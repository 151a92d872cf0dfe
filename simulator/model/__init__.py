"""The SimPy model. The supplier, each pipeline and each stock point is a process that never ends.

They pass messages, and one period of one link goes like this:

    supplier.py    announces a capacity, and so opens the period
    retailer.py    looks at its stock, and sends an order
    supplier.py    ships what its capacity allows
    pipeline.py    takes the shipment, and delivers whatever is due
    retailer.py    serves its customers, and closes its books

In a network, `depot.py` stands between them. What it shares with a retailer, such as ordering, is
in `stock_point.py`. Orders travel through `link.py`, and `supply_chain.py` wires it all together.
With parts, `assembly.py` takes the place of the depots.
"""
