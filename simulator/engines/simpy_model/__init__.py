"""The supply chain as a SimPy model. Start at `model.py`."""
