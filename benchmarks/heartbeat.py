"""How human simulated beats look, beside normal people who were left out of the fit.

Run: LEADSHIFT_DATA=... python -m benchmarks.heartbeat RUN_OR_SWEEP... [--picture FILE]
     [--p-picture FILE]

--picture sets the first run's ECG beside three of those people's, and --p-picture its P wave among
all of theirs. The last table moves V1 and V2 up, in that run and in a measured map.
"""

import argparse
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from benchmarks.public_data import DATA
from leadshift.acquisition.beats.measures import measure_ecg
from leadshift.acquisition.ecg import TWELVE_LEADS
from leadshift.sensitivity.displacement import displace
from leadshift.workbench.pages.terminal import print_table
from leadshift.workbench.storage.runs import open_map
from tools.training.normal_beats import (
    MarkedBeat,
    amplitudes,
    normal_beats,
    p_amplitudes,
    p_likeness,
    p_limits,
    p_wave,
    st_t_misfit,
    t_notches,
    time_shapes,
)
from tools.training.runs import runs_in

COLUMNS = "Beat", "ST-T misfit", "T notch (µV)", "Leads in range", "QRS", "QT", "Axis", "Peak (mV)"
DIGITS = 3, 0, 0, 0, 0, 0, 2
V1_V2 = "V1 peak (µV)", "V1 trough", "V2 peak", "V2 trough"
P_COLUMNS = "Beat", "P's likeness", "Leads in range", "Duration", "PR", "Axis", "II peak", *V1_V2
P_DIGITS = 2, *[0] * 9


def scores(beat, shapes, limits):
    """A lead is in range if its Q, R, S, both ST levels and T are."""
    sizes, measures = amplitudes(beat), measure_ecg(beat.ecg, beat.waves)
    in_range = np.all((limits[0] <= sizes) & (sizes <= limits[1]), axis=1).sum()
    peak = np.abs(beat.at(np.arange(beat.waves.qrs_onset, beat.waves.t_end))).max()
    shape = st_t_misfit(beat, shapes), 1000 * t_notches(beat).max()
    return *shape, in_range, measures.qrs_ms, measures.qt_ms, measures.axis_deg, peak


def p_scores(beat, usual, limits):
    """A lead is in range if its P's peak and trough are, to the microvolt."""
    sizes, waves = p_amplitudes(beat), beat.waves
    in_range = np.all((limits[0] - 0.001 <= sizes) & (sizes <= limits[1] + 0.001), axis=1).sum()
    i, ii = p_wave(beat)[:, :2].sum(axis=0)
    axis = np.degrees(np.arctan2((2 * ii - i) / np.sqrt(3), i))
    times = waves.p_end - waves.p_onset, waves.qrs_onset - waves.p_onset
    return p_likeness(beat, usual), in_range, *times, axis, 1000 * sizes[1, 0], *v1_v2_uv(beat)


def v1_v2_uv(beat):
    return 1000 * p_amplitudes(beat)[6:8].ravel()


def print_scores(columns, digits, score, beats, people):
    rows = [(name, score(beat)) for name, beat in beats]
    theirs = [score(beat) for beat in people]
    for centile in 2, 50, 98:
        rows.append((f"{len(people)} people, centile {centile}", np.percentile(theirs, centile, 0)))
    cells = [[name, *map("{:.{}f}".format, values, digits)] for name, values in rows]
    print_table(list(columns), cells)


def print_moved_p(folders):
    cells = []
    for folder in folders:
        body_map = open_map(folder)
        ecgs = {up: displace(body_map, [f"V1-V2=up:{up}"]).ecg for up in (42, 84)}
        for up, ecg in ({0: body_map.ecg} | ecgs).items():
            sizes = v1_v2_uv(MarkedBeat(ecg, body_map.waves))
            cells.append([f"{folder.name}, {up} mm up", *map("{:.0f}".format, sizes)])
    print_table(["P", *V1_V2], cells)


def draw_p(path, name, beat, people):
    theirs = 1000 * np.percentile([p_wave(one) for one in people], [2, 50, 98], axis=0)
    own = 1000 * p_wave(beat)
    shares = np.linspace(0, 100, len(own))
    figure = Figure(figsize=(12, 4.6), layout="constrained")
    for lead, axes in enumerate(figure.subplots(2, 6, sharex=True, sharey=True).flat):
        low, median, high = theirs[..., lead]
        axes.fill_between(shares, low, high, color="0.88", label="People: 2nd–98th centile")
        axes.axhline(0, color="0.6", linewidth=0.5)
        axes.plot(shares, median, "black", linewidth=1, label="People: median")
        axes.plot(shares, own[:, lead], "#d1495b", label=name)
        axes.set(title=TWELVE_LEADS[lead], xlim=(0, 100))
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=3)
    figure.supxlabel("Time, in % of each P wave's duration", fontsize="medium")
    figure.supylabel("µV", fontsize="medium")
    figure.savefig(path, dpi=100)


def draw(path, beats):
    """A row for each beat, at 25 mm/s and 10 mm/mV."""
    times, width = np.arange(-190, 470), 700
    figure = Figure(figsize=(16, 2.1 * len(beats)), layout="constrained")
    for axes, (name, beat) in zip(figure.subplots(len(beats)), beats.items(), strict=True):
        for number, lead in enumerate(beat.at(beat.waves.qrs_onset + times).T):
            axes.plot(number * width + times + 210, lead, "black", linewidth=0.9)
            axes.text(number * width + 20, 1.55, TWELVE_LEADS[number], fontsize=9)
        axes.set(xlim=(0, 12 * width), ylim=(-2, 2), aspect=400, ylabel=name)
        axes.set_xticks(np.arange(0, 12 * width, 200), [])
        axes.set_yticks(np.arange(-2, 2.1, 0.5), [])
        axes.tick_params(length=0)
        axes.grid(color="#f2c6c6", linewidth=0.5)
    figure.savefig(path, dpi=100, bbox_inches="tight")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("runs", type=Path, nargs="+")
    parser.add_argument("--picture", type=Path)
    parser.add_argument("--p-picture", type=Path)
    arguments = parser.parse_args()
    fitted, people = normal_beats(DATA / "ecg")
    shapes = time_shapes(fitted)
    limits = np.quantile([amplitudes(beat) for beat in people], [0.02, 0.98], axis=0)
    limits[0, :, 0] = 0  # a Q may always be missing
    runs = runs_in(arguments.runs)
    maps = ((run.name, open_map(run)) for run in runs)
    beats = [(name, MarkedBeat(one.ecg, one.waves)) for name, one in maps]
    print_scores(COLUMNS, DIGITS, partial(scores, shapes=shapes, limits=limits), beats, people)
    if arguments.picture:
        first = {f"Person {number}": beat for number, beat in enumerate(people[:3], 1)}
        draw(arguments.picture, dict(beats[:1]) | first)
    with_p = [(name, beat) for name, beat in beats if beat.waves.p is not None]
    if not with_p:
        return
    usual = np.median([p_wave(beat) for beat in fitted], axis=0)
    score = partial(p_scores, usual=usual, limits=p_limits(people))
    print_scores(P_COLUMNS, P_DIGITS, score, with_p, people)
    first_run = next(run for run in runs if run.name == with_p[0][0])
    print_moved_p([first_run, DATA / "cinc2007-dalhousie"])
    if arguments.p_picture:
        draw_p(arguments.p_picture, *with_p[0], people)


if __name__ == "__main__":
    main()
