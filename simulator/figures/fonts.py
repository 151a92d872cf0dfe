"""Fonts for text in any script, and in a file that a journal accepts."""

from functools import cache
from typing import Any

import matplotlib as mpl
from matplotlib import figure, font_manager
from matplotlib.font_manager import FontProperties
from matplotlib.text import Text

# A PDF embeds TrueType in place of Type 3, and an SVG leaves its text to the viewer's fonts.
_SAVING: Any = {"pdf.fonttype": 42, "ps.fonttype": 42, "svg.fonttype": "none"}


class Figure(figure.Figure):
    """A figure that is saved with these settings, while the user's own stay as they are."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with mpl.rc_context(_SAVING):
            super().savefig(*arguments, **options)


def cover(part: figure.FigureBase) -> None:
    """Give each text the installed fonts that have the characters which its own font lacks."""
    for text in part.findobj(Text):
        font = text.get_fontproperties()
        lacking = [char for char in text.get_text() if not (char.isascii() or _has(font, char))]
        if families := [name for char in lacking if (name := _family_with(char))]:
            # Matplotlib's font of placeholders has every character, so it must come last.
            families = sorted(dict.fromkeys([*text.get_fontfamily(), *families]), key=_is_last)
            text.set(fontfamily=families, fontweight="normal")  # Few of them have a bold face.


@cache
def _family_with(char: str) -> str | None:
    fonts = font_manager.fontManager.ttflist
    regular = {each.name for each in fonts if (each.weight, each.style) == (400, "normal")}
    names = sorted(regular, key=lambda name: (_is_last(name), "Sans" not in name, name))
    return next((x for x in names if _has(FontProperties(family=x, weight=400), char)), None)


def _has(properties: FontProperties, char: str) -> bool:
    return bool(font_manager.get_font(font_manager.findfont(properties)).get_char_index(ord(char)))


def _is_last(family: str) -> bool:
    return family.replace(" ", "").lstrip(".").startswith("LastResort")
