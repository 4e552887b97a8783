"""One beat's ECG: on standard paper, and one lead with its waves marked."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from leadshift.acquisition.beats.waves import Waves
from leadshift.acquisition.ecg import Ecg
from leadshift.common.arrays import Bools, Floats

from .style import INK, MUTED, SERIES, new_axes, styled

MM_PER_MS, MM_PER_MV = 0.025, 10.0
_INKS = INK, SERIES[0]
_COLUMNS, _MARGIN_MM, _TALLEST_ROW_MM = 6, 10.0, 100.0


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
    ecg: Ecg, waves: Waves, over: Ecg | None = None, labels: Sequence[str] = ()
) -> Figure:
    """25 mm/s and 10 mm/mV, true to scale when printed at the figure's own size.

    `over` has the same times and leads, and is drawn in colour. `labels` name the one or two.
    """
    shown = around_beat(ecg.times_ms, waves)
    start = ecg.times_ms[shown][0]
    x = MM_PER_MS * (ecg.times_ms[shown] - start)
    traces = MM_PER_MV * np.array([one.values_mv[shown] for one in (ecg, over) if one])
    pitch = _whole_squares(x[-1] + 2)
    baselines, depth = [], 0.0
    for first in range(0, len(ecg.leads), _COLUMNS):
        row = traces[..., first : first + _COLUMNS].clip(-_TALLEST_ROW_MM / 2, _TALLEST_ROW_MM / 2)
        above = _whole_squares(max(row.max(), MM_PER_MV) + 3)
        baselines.append((-depth - above, -depth - 3.4))
        depth += above + _whole_squares(max(-row.min(), 0) + 2)
    figure, axes = _paper(_MARGIN_MM + max(min(len(ecg.leads), _COLUMNS), 3) * pitch, depth + 5)

    for baseline, _ in baselines:
        pulse = baseline + MM_PER_MV * np.array([0, 0, 1, 1, 0, 0])
        axes.plot([1, 2.5, 2.5, 7.5, 7.5, 9], pulse, color=INK, linewidth=0.6)
    for index, lead in enumerate(ecg.leads):
        left, (baseline, top) = _MARGIN_MM + index % _COLUMNS * pitch, baselines[index // _COLUMNS]
        for y, colour in zip(traces[..., index], _INKS, strict=False):
            axes.plot(left + x, baseline + y, color=colour, linewidth=0.6)
        axes.text(left + pitch - 3, top, lead, size=6.5, weight="bold", ha="right")
        for name, time in marks(waves).items() if lead == "II" and not labels else ():
            at = MM_PER_MS * (time - start)
            place = left + at, baseline + np.interp(at, x, traces[0, :, index])
            axes.plot(*place, "o", markersize=1.6, color=SERIES[0])
            axes.text(place[0], place[1] + 1, name, size=5, ha="center", color=SERIES[0])
    axes.text(1, -depth - 3.4, "25 mm/s   10 mm/mV", size=5.5)
    for index, (label, colour) in enumerate(zip(labels, _INKS, strict=False)):
        axes.text(30 + 22 * index, -depth - 3.4, label, size=5.5, color=colour, weight="bold")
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
    figure, axes = new_axes(height_mm / 25.4, width_mm / 25.4, dpi=254, margins=False)
    axes.set(xlim=(0, width_mm), ylim=(-height_mm, 0), aspect="equal")
    axes.set_axis_off()
    for step, colour, weight in ((1, "#f8dcdc", 0.28), (5, "#eba5a5", 0.5)):
        across, down = np.arange(0, width_mm + 1, step), -np.arange(0, height_mm + 1, step)
        axes.vlines(across, -height_mm, 0, colors=colour, linewidths=weight, zorder=0)
        axes.hlines(down, 0, width_mm, colors=colour, linewidths=weight, zorder=0)
    return figure, axes


def _whole_squares(length_mm: float) -> float:
    return 5 * float(np.ceil(length_mm / 5))
