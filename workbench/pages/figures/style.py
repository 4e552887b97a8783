"""The look that all figures share. No display and no pyplot state are needed.

@styled()
def my_figure(...) -> Figure:
    figure = new_figure(height=3)
    figure.subplots().plot(...)
    return figure

A figure that starts from `new_figure` or `new_axes` can be drawn into a user's axes, and keeps its
text as text in vector files. Path effects would turn text into outlines: use `LABEL_BOX`.
"""

import io
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, cast

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.colorbar import Colorbar
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from leadshift.common.arrays import Floats
from leadshift.common.errors import InputError
from leadshift.common.files import replacing

INK, MUTED, RULE = "#1c2530", "#5b6773", "#d9dee3"
# Okabe and Ito's colours, which readers with any colour vision can tell apart.
SERIES = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#f0e442")
SEQUENTIAL, DIVERGING = "viridis", "RdBu_r"
WIDTH_IN, DPI = 10.0, 140
LABEL_BOX = {"boxstyle": "round,pad=0.1", "facecolor": "white", "alpha": 0.8, "linewidth": 0}

# The ends of a colour scale that a user asks for. None leaves one as it is.
type Limits = tuple[float | None, float | None]
FREE: Limits = None, None
# What draws each figure of a result, by its name. Those with a colour scale take `limits`.
type Drawings = dict[str, Callable[..., Figure]]

_TARGET: ContextVar[Axes | None] = ContextVar("target", default=None)

_SETTINGS: dict[Any, Any] = {
    "font.size": 9,
    "text.color": INK,
    "axes.labelcolor": INK,
    "axes.edgecolor": MUTED,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 10,
    "axes.prop_cycle": f"cycler(color={list(SERIES)})",
    "xtick.color": MUTED,
    "ytick.color": MUTED,
    "grid.color": RULE,
    "legend.frameon": False,
    "lines.linewidth": 1.3,
    "image.cmap": SEQUENTIAL,
}


@contextmanager
def styled() -> Iterator[None]:
    """Draw in the shared style, leaving the caller's own settings alone. Also a decorator."""
    with matplotlib.rc_context(_SETTINGS):
        yield


@contextmanager
def drawing_in(axes: Axes | None) -> Iterator[None]:
    """Within this, the next figure is drawn into a user's axes, if they gave any."""
    if axes is not None and not isinstance(axes, Axes):
        raise InputError(f"ax is a {type(axes).__name__}. Give one Matplotlib Axes.")
    token = _TARGET.set(axes)
    try:
        yield
    finally:
        _TARGET.reset(token)


def new_figure(
    height: float, width: float = WIDTH_IN, layout: Any = "constrained", dpi: float = DPI
) -> Figure:
    """An empty figure, sized in inches; or a subfigure in the place of the user's axes."""
    if (axes := _TARGET.get()) is None:
        return _keeping_text(Figure((width, height), dpi=dpi, layout=layout))
    place = axes.get_subplotspec()
    if place is None or place.get_topmost_subplotspec() != place:
        raise InputError(
            "This figure has several panels, which take the place of ax. So ax must be a cell of "
            "its figure's own grid, as plt.subplots makes them."
        )
    parent = axes.figure
    _keeping_text(parent.figure)
    axes.remove()
    return cast(Figure, parent.add_subfigure(place))


def new_axes(
    height: float, width: float = WIDTH_IN, dpi: float = DPI, margins: bool = True
) -> tuple[Figure, Axes]:
    """A new figure with one pair of axes; or the user's."""
    if (axes := _TARGET.get()) is None:
        figure = new_figure(height, width, "compressed" if margins else None, dpi)
        axes = figure.subplots() if margins else figure.add_axes((0, 0, 1, 1))
    return _keeping_text(axes.figure.figure), axes


def _keeping_text(figure: Any) -> Figure:
    """Matplotlib has only global settings for this, which are the user's to choose."""
    figure.savefig = partial(_save_with_text, figure)
    return figure


def _save_with_text(figure: Figure, fname: Any, **options: Any) -> None:
    from matplotlib.backends.backend_pdf import PdfPages  # slow to import

    # PdfPages embeds its fonts when it closes, so their type must stay what it will be then.
    fonts: dict[Any, Any] = {} if isinstance(fname, PdfPages) else {"pdf.fonttype": 42}
    with matplotlib.rc_context(fonts | {"svg.fonttype": "none", "ps.fonttype": 42}):
        type(figure).savefig(figure, fname, **options)


@styled()
def png(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    # savefig would draw the figure twice, once only to lay it out.
    FigureCanvasAgg(figure).print_png(buffer, pil_kwargs={"compress_level": 3})
    return buffer.getvalue()


def save_figure(figure: Figure, path: Path) -> bytes:
    """Write a PNG file, and return its bytes for a page to embed."""
    image = png(figure)
    save_png(image, path)
    return image


def save_png(image: bytes, path: Path) -> None:
    with replacing(path) as scratch:
        scratch.write_bytes(image)


@dataclass(frozen=True)
class Scale:
    """A perceptual colour scale. The label carries the unit, as in "Potential (mV)".

    `extend` says at which ends the bar points, since values may lie beyond them.
    """

    label: str
    low: float
    high: float
    colours: str = SEQUENTIAL
    extend: str = "neither"

    @classmethod
    def from_zero(cls, label: str, values: Floats) -> "Scale":
        return cls(label, 0.0, _reach(values))

    @classmethod
    def about_zero(cls, label: str, values: Floats) -> "Scale":
        return cls(label, -_reach(values), _reach(values), DIVERGING)

    def within(self, limits: Limits) -> "Scale":
        """With a user's limits. A scale about zero stays so, if only the upper one is given."""
        low, high = limits
        if low is None:
            low = -high if high is not None and self.low == -self.high else self.low
        high = self.high if high is None else high
        if not -np.inf < low < high < np.inf:
            raise InputError(f"The colours would run from {low:g} to {high:g}. Give vmin < vmax.")
        extend = ("neither", "min", "max", "both")[int(low > self.low) + 2 * int(high < self.high)]
        return replace(self, low=low, high=high, extend=extend)

    @property
    def mappable(self) -> ScalarMappable:
        return ScalarMappable(Normalize(self.low, self.high), self.colours)

    def draw(self, bar: Axes, orientation: Any = "horizontal") -> None:
        """Fill `bar` with the scale's legend."""
        self._finish(
            bar.figure.colorbar(self.mappable, bar, orientation=orientation, extend=self.extend)
        )

    def draw_beside(self, axes: Axes, drawn: ScalarMappable, **layout: Any) -> None:
        """Take room from `axes` for the legend of what was drawn there on this scale."""
        self._finish(axes.figure.colorbar(drawn, ax=axes, extend=self.extend, **layout))

    def _finish(self, legend: Colorbar) -> None:
        legend.set_label(self.label)
        legend.locator = MaxNLocator(5, steps=[1, 2, 5, 10])  # long decimals need the room
        legend.outline.set_visible(False)


def _reach(values: Floats) -> float:
    return float(np.max(np.abs(values), where=np.isfinite(values), initial=0)) or 1.0
