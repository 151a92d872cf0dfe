"""What a page is made of."""

import base64
import io
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import matplotlib.pyplot as plt
from matplotlib.figure import Figure

from simulator.output.advice import Step
from simulator.output.tables import TextTable


class Picture(NamedTuple):
    title: str
    source: str
    caption: str


Block = str | TextTable | Picture


class Section(NamedTuple):
    """A heading and its paragraphs, tables and pictures. A folded one opens on a click."""

    title: str
    blocks: Sequence[Block]
    is_folded: bool = False


class Story(NamedTuple):
    """All that differs between the pages of different studies."""

    kind: str
    steps: Sequence[Step]
    basis: str
    sections: Sequence[Section]
    # What it takes to repeat the study, beyond the scenario and the simulation's settings.
    settings: Mapping[str, object] = {}
    files: Mapping[str, Any] = {}


def picture(title: str, figure: Figure, caption: str = "") -> Picture:
    """An SVG, whose text the browser draws. As an image, nothing in a label can become markup."""
    figure.suptitle("", visible=False)  # As text, the title can wrap on a small screen.
    image = io.BytesIO()
    with plt.rc_context({"svg.hashsalt": title}):  # The same result gives the same page.
        figure.savefig(image, format="svg", metadata={"Date": None})
    plt.close(figure)
    source = f"data:image/svg+xml;base64,{base64.b64encode(image.getvalue()).decode()}"
    return Picture(title, source, caption)
