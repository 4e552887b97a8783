"""Self-contained HTML pages in one look. All text is escaped, and nothing is fetched."""

import base64
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cache
from pathlib import Path
from typing import Any, SupportsFloat

import jinja2
from markupsafe import Markup, escape

from leadshift.common.files import replacing
from leadshift.common.json_text import json_text
from leadshift.workbench.calls import CURRENT_CALL
from leadshift.workbench.storage.provenance import repeating_text

PAPER_PX_PER_MM = 10
_FOLDER = Path(__file__).with_name("templates")


@dataclass(frozen=True)
class ReportTable:
    """Cells are shown as given, so format numbers first. The first column names the rows."""

    header: Sequence[str]
    rows: Sequence[Sequence[object]]
    caption: str = ""


@dataclass(frozen=True)
class Image:
    """A figure, as the bytes from `figures.style.png` or `save_figure`.

    One that `is_paper` has PAPER_PX_PER_MM, and is printed true to scale.
    """

    png: bytes
    caption: str
    is_paper: bool = False

    @property
    def width_px(self) -> int:
        return int.from_bytes(self.png[16:20])

    @property
    def address(self) -> str:
        return "data:image/png;base64," + base64.b64encode(self.png).decode()


@dataclass(frozen=True)
class Facts:
    """Headline figures, as (label, value) pairs."""

    pairs: Sequence[tuple[str, str]]


@dataclass(frozen=True)
class Points:
    """A list of findings, a sentence each."""

    sentences: Sequence[str]


@dataclass(frozen=True)
class Listing:
    """Verbatim text, folded away under its title."""

    title: str
    text: str


@dataclass(frozen=True)
class ReportSection:
    """A heading and what stands under it. A string is a paragraph.

    `basis` marks it as "Simulated", "Estimated" or "Assumed". One that is `folded` opens on
    request, and is left off the terminal if there is a page to read it on.
    """

    title: str
    blocks: Sequence[str | ReportTable | Image | Facts | Points | Listing]
    folded: bool = False
    basis: str = ""


def folded(sections: Iterable[ReportSection]) -> list[ReportSection]:
    return [replace(section, folded=True) for section in sections]


def marked(sections: Iterable[ReportSection], basis: str) -> list[ReportSection]:
    return [replace(section, basis=basis) for section in sections]


def number(value: SupportsFloat | None, decimals: int = 0) -> str:
    """A number for a table's cell, which stays empty for None and NaN."""
    return "" if value is None or math.isnan(value) else f"{float(value):z.{decimals}f}"


def in_words(mm: float, forth: str, back: str) -> str:
    """A signed length, as "20 mm down"."""
    return f"{abs(mm):.0f} mm {forth if mm > 0 else back}" if round(mm) else "0 mm"


def write_page(
    path: Path,
    title: str,
    sections: Sequence[ReportSection],
    *,
    subtitle: str = "",
    notes: Sequence[str] = (),
    template: str = "page.html",
    **context: Any,
) -> None:
    """Write a report, whose first section is its answer. `notes` are the caveats under that.

    The subtitle says whose or what the page is, and heads each printed sheet. A `template` extends
    page.html.
    """
    call = CURRENT_CALL.get()
    context |= {"repeat": call and repeating_text(call), "today": date.today().isoformat()}
    page = _templates().get_template(template)
    text = page.render(title=title, subtitle=subtitle, notes=notes, sections=sections, **context)
    with replacing(path) as scratch:
        # A file name in a title may hold bytes that are not text.
        scratch.write_text(text, encoding="utf-8", errors="replace")


def write_json(path: Path, value: Any) -> None:
    """Store what --json prints."""
    path.write_text(json_text(value) + "\n")


@cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_FOLDER),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.tests["table"] = lambda block: isinstance(block, ReportTable)
    environment.tests["image"] = lambda block: isinstance(block, Image)
    environment.tests["facts"] = lambda block: isinstance(block, Facts)
    environment.tests["points"] = lambda block: isinstance(block, Points)
    environment.tests["listing"] = lambda block: isinstance(block, Listing)
    environment.globals["paper_px_per_mm"] = PAPER_PX_PER_MM
    environment.filters["prose"] = _prose
    environment.filters["css_text"] = _css_text
    # Scripts and styles go in as they are, not as templates.
    environment.globals["source"] = lambda name: Markup((_FOLDER / name).read_text("utf-8"))
    environment.policies["json.dumps_kwargs"] = {"allow_nan": False, "separators": (",", ":")}
    return environment


def _prose(text: str) -> Markup:
    """Escaped, with `words in backticks` set as code."""
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(text))))


def _css_text(text: str) -> Markup:
    return Markup("".join(c if c.isascii() and c.isalnum() else f"\\{ord(c):06x}" for c in text))
