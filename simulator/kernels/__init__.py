"""The compiled loops, which play many periods of many replications at a call."""
