"""Setting the built-in policies to just meet a fill rate."""
