"""Scores of exported recordings: the size of their change, and what gives their label away."""

import numpy as np
from scipy.signal import welch
from sklearn.ensemble import ExtraTreesClassifier, HistGradientBoostingClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import GroupKFold, cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from leadshift.acquisition.ecg import LIMBS_FROM_I_II, twelve_leads
from leadshift.geometry.electrodes import CHEST, LIMBS, Electrodes
from leadshift.geometry.surfaces.skin_charts import skin_charts
from leadshift.geometry.surfaces.skin_paths import BEARINGS
from leadshift.sensitivity.personal.prior import torso_prior
from leadshift.sensitivity.personal.recorded_beat import recorded_beat
from leadshift.sensitivity.thresholds.misplaced_ecgs import misplace
from leadshift.sensitivity.thresholds.real_people import RealPerson
from leadshift.sensitivity.thresholds.study_bodies import ChartedBody
from leadshift.workbench.commands.sample.patient import _recording
from leadshift.workbench.storage.recordings import open_recording

MODELS = {
    "logistic": make_pipeline(StandardScaler(), LogisticRegression(max_iter=2000)),
    "forest": ExtraTreesClassifier(100, min_samples_leaf=3, random_state=0),
    "boosting": HistGradientBoostingClassifier(max_iter=40, max_bins=32, random_state=0),
}
_INDEPENDENT = [0, 1, *range(6, 12)]


def chart_of(body_map):
    """The map's body, charted about its own electrodes."""
    body = body_map.body
    charts = skin_charts(body.skin, body.electrodes.select(CHEST).points)
    return ChartedBody(None, charts, torso_prior(body))


def exported(recording, chart, offsets, random):
    """(recordings, times, 12) in mV, rounded as in the files, for (recordings, 6, 2) offsets."""
    person = RealPerson(recorded_beat(recording), None, {}, recording.path)
    ecgs = misplace(person, chart, np.zeros((6, 2)), offsets, random).ecgs(recording, random)
    return np.round([ecg.values_mv for ecg in ecgs], 3)


def true_recording(body_map, chart, offsets):
    """Ten seconds of the map's own beat at these (6, 2) offsets, always with the same noise."""
    points = np.vstack([body_map.electrodes.select(LIMBS).points, chart.charts.at(offsets)])
    return _recording(twelve_leads(body_map.potentials, Electrodes((*LIMBS, *CHEST), points)))


def change_ratios(body_map, draws):
    """Exported over measured RMS change, for 42 mm in eight directions: (7,), all and each lead."""
    chart, random = chart_of(body_map), np.random.default_rng(0)
    source = true_recording(body_map, chart, np.zeros((6, 2)))
    recording, squares = open_recording(source), []
    for angle in np.radians([*BEARINGS.values()]):
        offsets = np.tile(42 * np.array([np.cos(angle), np.sin(angle)]), (draws, 6, 1))
        true = true_recording(body_map, chart, offsets[0]).values_mv[None]
        both = exported(recording, chart, offsets, random), true
        squares.append([np.mean((one - source.values_mv) ** 2, axis=(0, 1))[6:] for one in both])
    found, measured = np.mean(squares, axis=0)
    return np.sqrt(np.r_[found.sum() / measured.sum(), found / measured])


def features(values_mv):
    """Groups of features of a recording (times, 12) at 500 Hz."""
    uv = np.rint(1000 * values_mv[np.isfinite(values_mv).all(axis=1)])
    leads, chest = uv[:, _INDEPENDENT], uv[:, 6:]
    slopes, bends = np.diff(leads, axis=0), np.diff(leads, 2, axis=0)
    # A converter's steps show as a line in the spectrum of a lead's histogram.
    counts = [np.bincount((lead % 4096).astype(int), minlength=4096) for lead in chest.T]
    lines = np.abs(np.fft.rfft(counts)[:, 400:]).max(axis=1) / len(uv)
    calm = np.abs(bends[:, :2]).sum(axis=1) <= np.median(np.abs(bends[:, :2]).sum(axis=1))
    hz, power = welch(leads, 500, nperseg=2000, axis=0)
    noise = [np.quantile(np.abs(x), q, axis=0) for x in (slopes, bends) for q in (0.5, 0.75)]
    noise = np.log1p([*noise, power[hz > 150].sum(axis=0)])
    drift = np.log1p(power[hz < 0.5].sum(axis=0))
    together = np.triu_indices(8, 1)
    return {
        "steps": np.r_[lines, np.mean(slopes[:, 2:] == 0, axis=0)],
        # The limb leads never move, so they tell how noisy the chest leads should be.
        "noise": np.r_[
            noise.ravel(),
            np.ravel(noise[:, 2:] - noise[:, :2].mean(axis=1, keepdims=True)),
            np.corrcoef(bends[calm].T)[together],
        ],
        "baseline": np.r_[drift, drift[2:] - drift[:2].mean(), np.median(leads, axis=0)],
        "limb laws": np.std(uv[:, 2:6] - uv[:, :2] @ LIMBS_FROM_I_II[2:].T, axis=0),
        "rank": np.log1p([np.linalg.svdvals(x - x.mean(axis=0)) for x in (leads, bends)]).ravel(),
        "shape": np.r_[
            np.quantile(leads - np.median(leads, axis=0), [0.005, 0.1, 0.9, 0.995], axis=0).ravel(),
            np.corrcoef(leads.T)[together],
        ],
    }


def auc(controls, moved, groups, model):
    """On held-out subjects, from these groups of `features` of (subjects, recordings) each."""
    rows, labels, subjects = zip(
        *(
            (np.concatenate([one[group] for group in groups]), label, subject)
            for label, side in enumerate((controls, moved))
            for subject, own in enumerate(side)
            for one in own
        ),
        strict=True,
    )
    scores = cross_val_predict(
        MODELS[model],
        np.array(rows),
        labels,
        groups=subjects,
        cv=GroupKFold(4),
        method="predict_proba",
    )
    return roc_auc_score(labels, scores[:, 1])
