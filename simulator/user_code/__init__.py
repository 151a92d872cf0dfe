"""Users' own code: loading it, telling it from ours, and what its replications share."""
