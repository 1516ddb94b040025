"""Small results as a table of one row: a line of text in a terminal, and HTML in a notebook."""

from .markup import for_notebook, listed, titled
from .text import Cell, Table, for_console

Card = tuple[Table, tuple[str, ...]]  # with remarks


def plain_cells(*values: object) -> list[Cell]:
    return [(str(value), "") for value in values]


class Readable:
    """Shows its `_card`. For dataclasses with repr=False."""

    def _card(self) -> Card:
        raise NotImplementedError

    def __repr__(self) -> str:
        table, remarks = self._card()
        cells = [
            f"{title} {value}" + f" [{under}]" * bool(under)
            for title, (value, under) in zip(table.columns, table.rows[0])
        ]
        return for_console(f"<{table.title}: {'; '.join([*cells, *remarks])}>")

    def _repr_html_(self) -> str:
        table, remarks = self._card()
        return for_notebook(titled(table) + listed("Notes", remarks))
