"""A check on a user's policy."""
