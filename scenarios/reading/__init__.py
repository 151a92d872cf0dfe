"""From a sales file to records."""
