"""The former home of `plot_replay`."""

from simulator.figures.trajectory import plot_replay

__all__ = ["plot_replay"]
