"""`python -m acisim` runs the `acisim` command."""

from simulator.cli import main

if __name__ == "__main__":
    main()
