"""What a policy costs, worked out by a solver and not by simulation."""
