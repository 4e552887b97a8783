"""A report's sections on the terminal."""

import textwrap
from collections.abc import Iterable, Sequence

from rich.console import Console
from rich.table import Table

from .blocks import Facts, Points, ReportSection, ReportTable

_COLUMNS = 100
_MOST_FITTED_ROWS = 200
# Markup is off, so that users' text stays text.
_results = Console(markup=False, highlight=False, emoji=False)


def print_sections(sections: Sequence[ReportSection]) -> None:
    """Print sections without their figures and listings. An empty title gets no heading."""
    for section in sections:
        if section.title:
            title = section.title + f" ({section.basis.lower()})" * bool(section.basis)
            print(f"\n{title}\n{'=' * len(title)}")
        for block in section.blocks:
            match block:
                case str():
                    print(
                        textwrap.fill(
                            block, _COLUMNS, break_on_hyphens=False, break_long_words=False
                        )
                    )
                case Facts(pairs):
                    print("\n".join(f"{label}: {value}" for label, value in pairs))
                case Points(sentences):
                    for sentence in sentences:
                        print(textwrap.fill(f"- {sentence}", _COLUMNS, subsequent_indent="  "))
                case ReportTable(header, rows, caption):
                    if caption:
                        print("\n" + textwrap.fill(caption, _COLUMNS))
                    print_table(header, rows)


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    cells = [[str(cell) for cell in row] for row in rows]
    # Plain lines keep each row on one line for grep, and Rich is slow to fit thousands of rows.
    if len(cells) > _MOST_FITTED_ROWS or not _results.is_terminal:
        widths = [max(map(len, column)) for column in zip(header, *cells, strict=True)]
        for line in (header, *cells):
            print("  ".join(map(str.ljust, line, widths)).rstrip())
        return
    table = Table(*header, box=None)
    for column in table.columns:
        column.overflow = "fold"  # so that no name or figure is cut short
    for row in cells:
        table.add_row(*row)
    _results.print(table)
