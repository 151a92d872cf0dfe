"""What all three packages need in order to run: compiled loops, and reports of progress."""
