"""What the figures of a study decide, before any of it is put in words."""
