"""The mathematics behind the built-in policies. Nothing here knows of a policy."""
