"""Exact costs, levels and the value of ACI."""
