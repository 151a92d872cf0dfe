"""What studies share: the line-up, tuning, run lengths and traces."""
