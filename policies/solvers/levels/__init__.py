"""The convex program of the paper's model, whose optimal policy orders up to a level."""
