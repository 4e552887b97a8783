"""One beat's ECG: on standard paper, and one lead with its waves marked."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from leadshift.acquisition.beats.waves import Waves
from leadshift.acquisition.ecg import Ecg
from leadshift.common.arrays import Bools, Floats
from leadshift.workbench.pages.blocks import PAPER_PX_PER_MM

from .style import INK, MUTED, SERIES, new_axes, styled

MM_PER_MS, MM_PER_MV = 0.025, 10.0
_INKS = INK, SERIES[0]
_MARGIN_MM, _NARROWEST_MM, _WIDEST_MM = 10.0, 90.0, 180.0
_FARTHEST_MM, _LEAST_MM = 50.0, 0.1  # from a row's baseline; between traces that count as one


def around_beat(times_ms: Floats, waves: Waves) -> Bools:
    """The samples worth showing: the beat, and a little rest on each side."""
    start = waves.qrs_onset if waves.p_onset is None else waves.p_onset
    return (times_ms >= start - 80) & (times_ms <= waves.t_end + 120)


def marks(waves: Waves) -> dict[str, float]:
    """The instants that are mapped, in the order of the beat."""
    instants = {"P": waves.p, "R": waves.r, "ST": waves.st, "T": waves.t}
    return {name: time for name, time in instants.items() if time is not None}


@styled()
def paper_figure(
    ecg: Ecg,
    waves: Waves | None,
    over: Ecg | None = None,
    labels: Sequence[str] = (),
    band: Sequence[Floats] = (),
    remarks: Mapping[str, str] | None = None,
) -> Figure:
    """25 mm/s and 10 mm/mV, true to scale when printed at the figure's own size, which fits A4.

    `over` has the same times and at least the same leads. It is drawn in colour where it differs.
    `labels` name the one or two. `band` has the low and the high values about the last of them,
    and `remarks` stand beside their leads' names. Without `waves`, the whole ECG is drawn.
    """
    shown = around_beat(ecg.times_ms, waves) if waves else np.ones(len(ecg.times_ms), bool)
    start, leads = ecg.times_ms[shown][0], (over or ecg).leads
    x = MM_PER_MS * (ecg.times_ms[shown] - start)

    def in_mm(one: Ecg) -> Floats:
        absent = np.full(len(x), np.nan)
        return MM_PER_MV * np.array([one[a][shown] if a in one.leads else absent for a in leads])

    traces = np.array([in_mm(one) for one in (ecg, over) if one])
    pitch = max(_whole_squares(x[-1] + 2), 20)
    columns = next((n for n in (6, 4, 3, 2) if _MARGIN_MM + n * pitch <= _WIDEST_MM), 1)
    rows, depth = [], 0.0
    for first in range(0, len(leads), columns):
        row = np.nan_to_num(traces[:, first : first + columns]).clip(-_FARTHEST_MM, _FARTHEST_MM)
        above = _whole_squares(max(row.max(), MM_PER_MV) + 3)
        rows.append((-depth - above, -depth - 3.4))
        depth += above + _whole_squares(max(-row.min(), 0) + 2)
    width = max(_MARGIN_MM + min(len(leads), columns) * pitch, _NARROWEST_MM)
    figure, axes = _paper(width, depth + 5 * (1 + len(labels) // 2))

    for baseline, _ in rows:
        pulse = baseline + MM_PER_MV * np.array([0, 0, 1, 1, 0, 0])
        axes.plot([1, 2.5, 2.5, 7.5, 7.5, 9], pulse, color=INK, linewidth=0.6)
    for index, lead in enumerate(leads):
        left, (baseline, top) = _MARGIN_MM + index % columns * pitch, rows[index // columns]
        own, last = traces[0, index], traces[-1, index]
        differs = not np.allclose(own, last, rtol=0, atol=_LEAST_MM)
        if differs:
            axes.plot(left + x, baseline + last, color=_INKS[1], linewidth=0.6)
        if band and (differs or not over):
            low, high = (baseline + MM_PER_MV * end[shown, index] for end in band)
            axes.fill_between(left + x, low, high, color=_INKS[1], alpha=0.25, linewidth=0)
        axes.plot(left + x, baseline + own, color=INK, linewidth=0.6)
        axes.text(left + 0.5, top, lead, size=6.5, weight="bold")
        if remark := (remarks or {}).get(lead):
            axes.text(left + 6.5, top, remark, size=5, color=_INKS[1])
        for name, time in marks(waves).items() if waves and lead == "II" and not over else ():
            at = MM_PER_MS * (time - start)
            place = left + at, baseline + np.interp(at, x, own)
            axes.plot(*place, "o", markersize=1.6, color=SERIES[0])
            axes.text(place[0], place[1] + 1, name, size=5, ha="center", color=SERIES[0])
    axes.text(width - 1, -depth - 3.4, "25 mm/s   10 mm/mV", size=5.5, ha="right")
    for index, (label, colour) in enumerate(zip(labels, _INKS, strict=False)):
        axes.text(1, -depth - 3.4 - 4.5 * index, label, size=6, color=colour, weight="bold")
    return figure


@styled()
def waves_figure(ecg: Ecg, waves: Waves, lead: str = "II") -> Figure:
    shown = around_beat(ecg.times_ms, waves)
    figure, axes = new_axes(height=2.4)
    axes.plot(ecg.times_ms[shown], ecg[lead][shown], color=INK)
    if waves.p_onset is not None and waves.p_end is not None:
        axes.axvspan(waves.p_onset, waves.p_end, color=SERIES[0], alpha=0.07, linewidth=0)
    for name, time in (("QRS onset", waves.qrs_onset), ("J", waves.j), ("End of T", waves.t_end)):
        axes.axvline(time, color=MUTED, linewidth=0.6, linestyle=":")
        axes.text(time, 1.02, name, transform=axes.get_xaxis_transform(), ha="center", color=MUTED)
    for name, time in marks(waves).items():
        place = time, float(np.interp(time, ecg.times_ms, ecg[lead]))
        axes.plot(*place, "o", markersize=4, color=SERIES[0])
        axes.annotate(name, place, (0, 5), textcoords="offset points", ha="center", color=SERIES[0])
    axes.margins(x=0.01, y=0.18)
    axes.set(xlabel="Time (ms)", ylabel=f"Lead {lead} (mV)")
    return figure


def _paper(width_mm: float, height_mm: float) -> tuple[Figure, Axes]:
    """Ruled paper whose coordinates are mm from the top left corner, with y upwards."""
    figure, axes = new_axes(
        height_mm / 25.4, width_mm / 25.4, dpi=25.4 * PAPER_PX_PER_MM, margins=False
    )
    axes.set(xlim=(0, width_mm), ylim=(-height_mm, 0), aspect="equal")
    axes.set_axis_off()
    for step, colour, weight in ((1, "#f8dcdc", 0.28), (5, "#eba5a5", 0.5)):
        across, down = np.arange(0, width_mm + 1, step), -np.arange(0, height_mm + 1, step)
        axes.vlines(across, -height_mm, 0, colors=colour, linewidths=weight, zorder=0)
        axes.hlines(down, 0, width_mm, colors=colour, linewidths=weight, zorder=0)
    return figure, axes


def _whole_squares(length_mm: float) -> float:
    return 5 * float(np.ceil(length_mm / 5))
