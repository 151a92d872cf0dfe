"""From a sales file to this period's orders, and a replay of doing so in every period."""
