"""Which policy costs least, by simulation."""
