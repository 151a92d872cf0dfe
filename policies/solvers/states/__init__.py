"""The general program for one link, whose optimal order depends on the whole state."""
