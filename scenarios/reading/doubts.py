"""Notes that are too grave to go on with."""


class Doubt(str):
    """A note that the reading may well be wrong, with the option that settles it.

    `read_history` stops at one. A scenario file must go on opening, so there it is a warning.
    """
