"""Tables that fit the terminal, in which no heading or figure breaks inside a word."""

from collections.abc import Iterator, Sequence

from rich import box
from rich.cells import cell_len
from rich.table import Table
from rich.text import Text

from simulator.output.tables import TextTable
from simulator.output.wording import printable

_GAP = 2  # Between two columns.
_LONGEST_WORD = 24  # A longer one is folded where room is short, unless it is in a heading.


def fitted(content: TextTable, room: int) -> Iterator[Table]:
    """The table or, if it is too wide even when wrapped, parts that each repeat its keys."""
    lines = [[printable(text) for text in line] for line in (content.header, *content.rows)]
    columns = [[line[k] if k < len(line) else "" for line in lines] for k in range(len(lines[0]))]
    keys, part = columns[: content.keys], list[list[str]]()
    for column in columns[content.keys :]:
        if part and _width([_narrowest(each) for each in (*keys, *part, column)]) > room:
            yield _table(keys + part, room)
            part = []
        part.append(column)
    yield _table(keys + part, room)


def _table(columns: Sequence[Sequence[str]], room: int) -> Table:
    """Wrap the widest columns first."""
    least = [_narrowest(column) for column in columns]
    widths = [max(cell_len(x) for text in column for x in text.split("\n")) for column in columns]
    while _width(widths) > room and widths != least:
        wide = (k for k, width in enumerate(widths) if width > least[k])
        widths[max(wide, key=widths.__getitem__)] -= 1
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for index, (column, width) in enumerate(zip(columns, widths, strict=True)):
        heading = Text(column[0])
        table.add_column(
            heading, justify="right" if index else "left", overflow="fold", width=width
        )
    for row in zip(*(column[1:] for column in columns), strict=True):
        table.add_row(*map(Text, row))
    table.width = _width(widths) if _width(widths) > room else None
    return table


def _narrowest(column: Sequence[str]) -> int:
    heading, *cells = (max(map(cell_len, text.split()), default=0) for text in column)
    return max(heading, min(max(cells, default=0), _LONGEST_WORD))


def _width(widths: Sequence[int]) -> int:
    return sum(widths) + _GAP * (len(widths) - 1)
