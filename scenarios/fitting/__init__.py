"""From records to a scenario."""
