"""Personal maps against what was measured: the figures of docs/validation/personal.md.

    LEADSHIFT_DATA=... python -m benchmarks.personal TEMPLATE_RUN [PART...]

The parts are maps, p_wave, odd, hidden, frank, cost and hour; by default all.
The estimate sees a torso, the electrodes' sites and the twelve leads, and never the truth.
"""

import os
import subprocess
import sys
import time
from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import wfdb

from benchmarks.public_data import DATA
from leadshift import workbench
from leadshift.acquisition.beats.median import median_beat
from leadshift.acquisition.ecg import CHEST_LEADS, NINE_ELECTRODES, TWELVE_LEADS, Ecg
from leadshift.acquisition.io.diagnoses import read_labels
from leadshift.acquisition.io.ecgs import write_ecg
from leadshift.geometry.electrodes import LIMBS
from leadshift.geometry.io.electrodes import write_electrodes
from leadshift.geometry.surfaces.skin_paths import BEARINGS
from leadshift.geometry.torso.standard_sites import standard_sites
from leadshift.sensitivity.comparison.compare import compare, mean_rmse
from leadshift.sensitivity.displacement import Move, displace
from leadshift.sensitivity.metrics import in_window, relative_difference, rmse
from leadshift.sensitivity.misplacements import INTERCOSTAL_MM, VAN_DAM
from leadshift.sensitivity.personal.correction import correct
from leadshift.sensitivity.personal.draws import uncertainty_of
from leadshift.sensitivity.personal.observation import condition_beat
from leadshift.sensitivity.personal.odd_leads import odd_lead
from leadshift.sensitivity.personal.personal_map import personalise
from leadshift.sensitivity.personal.posterior import qrst_of
from leadshift.sensitivity.personal.prior import STANDARD_LEADS, shipped_prior_model, torso_prior
from leadshift.workbench.storage.recordings import open_recording
from tools.training.fit_cable_model import TRAINING_SOURCES
from tools.training.fit_personal_prior import fit_to_ecgs, whole_beats
from tools.training.personal_scores import beat_of, move_weights, qrst_signals

MEASURED_NODES = {
    "ecgsim-normal-male": "map_row_to_thorax_node.txt",
    "cinc2007-dalhousie": "electrode_nodes_120.txt",
}
FOLDS = 4
RECORD = DATA / "ecg/cpsc2018/A0002.hea"  # 10 s at 500 Hz


def maps(_):
    changes, held = [], []
    for name, nodes_file in MEASURED_NODES.items():
        truth = workbench.open_map(DATA / name)
        prior, skin = torso_prior(truth.body), truth.potentials.surface
        own = personalise(open_recording(truth.ecg), prior).body_map
        moves = move_weights(truth)
        # Both beats are on one clock, so the truth's window serves both.
        estimate = replace(own, waves=truth.waves)
        changes.append(relative_difference(*(qrst_signals(m, moves) for m in (truth, estimate))))
        nodes = np.loadtxt(DATA / name / nodes_file, int) - 1
        leads = skin.sampler(skin.points[nodes]).toarray()
        leads -= skin.sampler(truth.electrodes.select(LIMBS).points).toarray().mean(axis=0)
        at_nodes = relative_difference(*(qrst_signals(m, leads) for m in (truth, estimate)))
        sizes = []
        for move in (Move(lead, way, INTERCOSTAL_MM) for lead in CHEST_LEADS for way in BEARINGS):
            true, found = (displace(one, [move]) for one in (truth, own))
            lead = move.electrode
            sizes.append([one.leads[lead].rmse_uv for one in (true, found)])
            low, high = found.rmse_uv_intervals[lead]
            held.append(low <= sizes[-1][0] <= high)
        likeness, (true_uv, found_uv) = compare(own, truth), np.mean(sizes, axis=0)
        print(
            f"{name}\n  change rd {changes[-1]:.3f}; rd at the measured electrodes {at_nodes:.2f};",
            f"R map r {likeness.maps['R'].correlation:.3f}\n  mean RMSE over the measured:",
            f"{found_uv / true_uv:.2f} for the 48 moves,",
            f"{mean_rmse(likeness.moves.effects).ratio:.2f} for compare's 240;",
            f"intervals hold {np.mean(held[-len(sizes) :]):.0%}",
        )
        for method in ("prior", "laplacian"):
            cases = [_corrected(truth, prior, case.moves(), method=method) for case in VAN_DAM]
            before, after = np.transpose(cases)
            ratio = after.mean() / before.mean()
            print(
                f"  van Dam, {method}: rd {before.round(2)} to {after.round(2)}, {ratio:.3f} left"
            )
        on_trunk = standard_sites(skin, "mason-likar").select(LIMBS)
        if np.linalg.norm(on_trunk["RA"] - truth.electrodes["RA"]) > 30:
            print(
                "  limbs on the trunk: rd {:.2f} to {:.2f}".format(
                    *_corrected(truth, prior, on_trunk)
                )
            )
    print(f"Mean change rd {np.mean(changes):.3f}; intervals hold {np.mean(held):.0%} of moves")


def _corrected(truth, prior, moves, **options):
    """The rd of a misplaced ECG, before and after `correct`."""
    moved = displace(truth, moves)
    fixed = correct(open_recording(moved.ecg), prior, moved.electrodes, **options).ecg
    inside = in_window(fixed.times_ms, moved.window_ms)
    return moved.rd, relative_difference(truth.ecg.values_mv[inside], fixed.values_mv[inside])


def p_wave(run):
    """What `correct` leaves of the error before QRS, on the maps that have a P wave."""
    for source in (run, *(DATA / name for name in MEASURED_NODES)):
        truth = workbench.open_map(source)
        if truth.waves.p is None:
            continue
        # The sites are exact here. Towards estimated ones, `correct` leaves small moves alone.
        prior = torso_prior(replace(truth.body, guessed_sites=()))
        inside = in_window(truth.ecg.times_ms, (truth.waves.p_onset, truth.waves.p_end))
        print(f"{Path(source).name}: P's error over V1-V6, before and after; the most a lead loses")
        for move in "V1-V2=up:84", "V1-V2=up:42", "V1-V6=up:42", "V1-V6=down:42", "V4-V6=down:42":
            moved = displace(truth, [move])
            fixed = correct(open_recording(moved.ecg), prior, moved.electrodes).ecg
            before, after = (
                1000 * rmse(truth.ecg.values_mv[inside], one.values_mv[inside])
                for one in (moved.ecg, fixed)
            )
            left = np.linalg.norm(after) / np.linalg.norm(before)
            print(
                f"  {move:14} {before[6:].round()} {after[6:].round()} µV; {left:.2f} left;",
                f"{np.max(after - before):.1f} µV",
            )


def odd(run):
    """How often a chest lead is found faulty in real ECGs, as they are and with one spoiled."""
    records = [record for record in read_labels(DATA / "ecg") if record.source != "ludb"]
    prior, beats = torso_prior(workbench.open_map(run).body), whole_beats(records)
    sites = prior.body.electrodes.select(NINE_ELECTRODES).points
    for factor in 1, -1, 0.5, 2:
        found = []
        for i, (_, beat) in enumerate(beats):
            lead = CHEST_LEADS[i % len(CHEST_LEADS)]
            values = beat.ecg.values_mv * np.where(np.equal(beat.ecg.leads, lead), factor, 1)
            faults = odd_lead(prior, replace(beat, ecg=replace(beat.ecg, values_mv=values)), sites)
            found.append([lead in faults, bool(faults.keys() - {lead})])
        named, other = np.sum(found, axis=0)
        print(f"One lead times {factor}: of {len(beats)}, named in {named}, another in {other}")


def hidden(run):
    """Each chest lead is hidden in turn, with the prior refitted without that patient."""
    # LUDB scales each lead by itself. CPSC is in no fit, so the shipped prior meets it.
    records = [record for record in read_labels(DATA / "ecg") if record.source != "ludb"]
    template, beats = workbench.open_map(run), whole_beats(records)
    fitted = [pair for pair in beats if pair[0].source in TRAINING_SOURCES]
    patients = sorted({record.patient for record, _ in fitted})
    shipped = shipped_prior_model()
    parts = [(shipped, [pair for pair in beats if pair[0].source == "cpsc2018"])]
    for fold in range(FOLDS):
        left_out = set(patients[fold::FOLDS])
        kept = [beat for record, beat in fitted if record.patient not in left_out]
        model = fit_to_ecgs(kept, template, shipped.detail)
        parts.append((model, [pair for pair in fitted if pair[0].patient in left_out]))
    groups = defaultdict(list)
    for model, pairs in parts:
        prior = torso_prior(template.body, model)
        for record, beat in pairs:
            scores = [_hidden_lead(prior, beat, lead) for lead in CHEST_LEADS]
            for group in ("all", record.source, *record.labels):
                groups[group].append(scores)
    print("Hidden leads: records; median rd of V1-V6; its mean; held by the band, by the interval")
    for group, scores in sorted(groups.items(), key=lambda item: -len(item[1])):
        rd, band, interval = np.transpose(scores)
        medians = np.median(rd, axis=1)
        print(
            f"  {group:10} {len(scores):4} {medians.round(2)} {medians.mean():.3f}",
            f"{band.mean():.0%} {interval.mean():.0%}",
        )


def _hidden_lead(prior, beat, lead):
    """rd; the share of instants within the 90% band; and whether the interval holds the RMSE of
    moving a neighbouring electrode to this one's site.
    """
    known = beat_of(beat.ecg, beat.waves, [one for one in STANDARD_LEADS if one != lead])
    posterior, readings = condition_beat(prior, known), prior.lead_readings([lead])
    neighbour = CHEST_LEADS[abs(CHEST_LEADS.index(lead) - 1)]
    signals = np.column_stack([beat.ecg[lead], beat.ecg[neighbour], known.ecg.values_mv])
    truth, beside, leads = np.split(qrst_of(beat.ecg.times_ms, signals, beat.waves), [1, 2], axis=1)
    mean, doubt = leads @ (readings @ posterior.gain).T, uncertainty_of(readings, posterior, leads)
    draws = doubt.draws(mean, doubt.patterns)
    low, high = np.percentile(draws, [5, 95], axis=0)
    least, most = np.percentile(rmse(beside, draws[..., 0].T), [5, 95])
    band = np.mean((low <= truth) & (truth <= high))
    return relative_difference(truth, mean), band, least <= rmse(beside, truth)[0] <= most


def frank(run):
    prior, scores = torso_prior(workbench.open_map(run).body), []
    readings = (prior.unrecorded.weights @ prior.hearts.patterns)[-3:]
    for header in sorted((DATA / "ecg/ptb-frank").glob("*.hea")):
        record = wfdb.rdrecord(header.with_suffix(""))
        times = 1000 * np.arange(record.sig_len) / record.fs
        median = median_beat(Ecg(times, (*TWELVE_LEADS, "X", "Y", "Z"), record.p_signal))
        beat = beat_of(median.ecg, median.waves())
        found = beat.ecg.values_mv @ (readings @ condition_beat(prior, beat).gain).T
        both = (median.ecg.values_mv[:, -3:], found)
        scores.append(
            relative_difference(*(qrst_of(beat.ecg.times_ms, v, beat.waves) for v in both))
        )
    print(f"Frank leads of {len(scores)} people: median rd {np.median(scores):.3f}")


def cost(run):
    with TemporaryDirectory() as scratch:
        _timed("personalise, with its report", "personalise", RECORD, run, Path(scratch, "map"))


def hour(run):
    ecg = open_recording(RECORD).ecg
    with TemporaryDirectory() as scratch:
        source, sites = Path(scratch, "long.hea"), Path(scratch, "sites.csv")
        write_electrodes(sites, displace(workbench.open_map(run), VAN_DAM[0].moves()).electrodes)
        for minutes in (15, 60):
            values = np.resize(ecg.values_mv, (30_000 * minutes, len(ecg.leads)))
            write_ecg(source, Ecg(2.0 * np.arange(len(values)), ecg.leads, values))
            output = Path(scratch, "corrected.csv")
            _timed(f"correct, {minutes} min", "correct", source, run, output, "--electrodes", sites)


def _timed(label, task, ecg, run, output, *options):
    command = [Path(sys.executable).with_name("leadshift"), task, ecg, "--run", run, "-o", output]
    start = time.monotonic()
    child = subprocess.Popen([*command, *options], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    assert status == 0
    print(
        f"{label}: {time.monotonic() - start:.1f} s,",
        f"{usage.ru_utime + usage.ru_stime:.1f} s of CPU, {usage.ru_maxrss / 1024:.0f} MB",
        flush=True,
    )


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    for part in (maps, p_wave, odd, hidden, frank, cost, hour):
        if part.__name__ in sys.argv[2:] or not sys.argv[2:]:
            part(sys.argv[1])
