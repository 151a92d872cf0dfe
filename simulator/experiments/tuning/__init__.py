"""Choosing a policy's numbers by simulation."""
