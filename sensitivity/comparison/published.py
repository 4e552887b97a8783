"""Published effects of misplacement, compared with the simulated and measured effects."""

from collections.abc import Iterator
from dataclasses import astuple, dataclass

import numpy as np

from leadshift.geometry.electrodes import CHEST
from leadshift.sensitivity.misplacements import BOND, INTERCOSTAL_MM, VAN_DAM

from .compare import Comparison, mean_rmse
from .paired_effects import Effect, PairedEffects
from .similarity import Pair

# van Dam and others (2013), Table 2: the least and largest rd among five men, before correction.
_VAN_DAM_RD = ((0.23, 0.41), (0.20, 0.39), (0.21, 0.36))
# Bond and others (2012), Eur J Intern Med 23:610: RMSE in µV, as mean and standard deviation.
_BOND_UV = {"V1": (100, 47), "V2": (185, 82), "V4": (114, 59)}
# Kania and others (2014), Med Biol Eng Comput 52:109: shapes change beyond this, in this order.
_KANIA_MM, _KANIA_ORDER = 20, "V2 V3 V1 V4 V5/V6"

AGREEMENT = {
    "van Dam 2013": "The model agrees if it lies in their range over five men.",
    "Bond 2012": "The model agrees within two standard deviations. Their move of V4 is assumed.",
    "Kania 2014": "The model agrees if V2 changes shape most, and V5 and V6 least.",
}

# What counts as disagreeing with the measurement.
LEAST_MAP_CORRELATION, LEAST_LEAD_CORRELATION, LARGEST_FACTOR = 0.8, 0.7, 1.5


@dataclass(frozen=True)
class Published:
    """One published finding beside both sides' figures, as text.

    `agrees` judges the simulation; it is None where the source gives no figure to judge by.
    """

    source: str
    quantity: str
    published: str
    simulated: str
    measured: str
    agrees: bool | None


def published_figures(moves: PairedEffects) -> list[Published]:
    """The figures of van Dam, Bond and Kania, each beside ours for the same moves."""
    return [*_van_dam(moves), *_bond(moves), *_kania(moves.effects)]


def disagreements(comparison: Comparison) -> list[str]:
    """A sentence for each way in which the simulation misses the measurement or a paper."""
    papers = [
        f"{row.quantity}: {row.simulated}, against {row.published} in {row.source}."
        for row in published_figures(comparison.moves)
        if row.agrees is False
    ]
    return [*_in_maps(comparison), *_in_leads(comparison), *_in_effects(comparison), *papers]


def _van_dam(moves: PairedEffects) -> Iterator[Published]:
    for case, (low, high) in zip(VAN_DAM, _VAN_DAM_RD, strict=True):
        rd = moves.cases[case.name].rd
        agrees = _within(round(rd.simulated, 2), low, high)
        quantity = f"rd, {case.description}"
        yield Published("van Dam 2013", quantity, f"{low:.2f}–{high:.2f}", *_texts(rd, 2), agrees)


def _bond(moves: PairedEffects) -> Iterator[Published]:
    for lead, (mean, sd) in _BOND_UV.items():
        error = moves.cases[BOND.name].rmse_uv[lead]
        agrees = _within(error.simulated, mean - 2 * sd, mean + 2 * sd)
        quantity = (
            f"RMSE in µV, {lead} {'two spaces high' if lead in BOND.high else 'one space low'}"
        )
        yield Published("Bond 2012", quantity, f"{mean} ± {sd}", *_texts(error, 0), agrees)


def _kania(effects: tuple[Effect, ...]) -> Iterator[Published]:
    source, by_lead = (
        "Kania 2014",
        {v: [e for e in effects if e.move.electrode == v] for v in CHEST},
    )
    if all(by_lead.values()):
        shapes = np.array([astuple(_mean_correlation(group)) for group in by_lead.values()])
        ours, theirs = ([CHEST[i] for i in np.argsort(side)] for side in shapes.T)
        agrees = ours[0] == "V2" and set(ours[-2:]) == {"V5", "V6"}
        quantity = "Order of shape change"
        yield Published(source, quantity, _KANIA_ORDER, " ".join(ours), " ".join(theirs), agrees)
    for leads, near, finding in (
        (CHEST[:4], True, "shape holds"),
        (CHEST[:4], False, "shape changes"),
        (CHEST[4:], False, "only rescale"),
    ):
        group = [e for v in leads for e in by_lead[v] if (e.move.distance_mm <= _KANIA_MM) == near]
        if group:
            reach = f"{'up to' if near else 'beyond'} {_KANIA_MM} mm"
            quantity = f"Mean r, {leads[0]}–{leads[-1]} {reach}"
            yield Published(source, quantity, finding, *_texts(_mean_correlation(group), 3), None)


def _in_maps(comparison: Comparison) -> Iterator[str]:
    for wave, one in comparison.maps.items():
        gain = one.peak_mv_per_mm.ratio
        faults = {
            f"correlates at {one.correlation:.2f}": one.correlation < LEAST_MAP_CORRELATION,
            f"peaks {one.peak_distance_mm:.0f} mm away": one.peak_distance_mm > INTERCOSTAL_MM,
            f"has a peak {gain:.2f} times the second side's": _is_off(gain),
        }
        if found := [fault for fault, there in faults.items() if there]:
            yield f"The {wave} map {', and '.join(found)}."


def _in_leads(comparison: Comparison) -> Iterator[str]:
    for part, field in (("QRS", "qrs_correlation"), ("ST-T", "st_t_correlation")):
        scores = {lead: getattr(one, field) for lead, one in comparison.leads.items()}
        if low := [f"{a} ({r:.2f})" for a, r in scores.items() if r < LEAST_LEAD_CORRELATION]:
            yield f"The {part} has another shape in {', '.join(low)}."
    if _is_off(gain := comparison.median_lead.qrs_gain):
        yield f"The QRS is {gain:.2f} times the second side's size in the median lead."


def _in_effects(comparison: Comparison) -> Iterator[str]:
    if _is_off(overall := mean_rmse(comparison.moves.effects).ratio):
        yield f"Over all moves, the RMSE is {overall:.2f} times the second side's."
    for kind, means in (
        ("lead", comparison.rmse_by_lead),
        ("direction", comparison.rmse_by_direction),
    ):
        if off := [f"{k} ({pair.ratio:.2f})" for k, pair in means.items() if _is_off(pair.ratio)]:
            yield f"By {kind}, the ratio of the RMSEs is far from 1 for {', '.join(off)}."
    for case in VAN_DAM:
        if _is_off((rd := comparison.moves.cases[case.name].rd).ratio):
            yield (
                f"With {case.description}, the ECG changes by {rd.simulated:.0%} of its size on "
                f"the first side, and by {rd.measured:.0%} on the second."
            )


def _mean_correlation(effects: list[Effect]) -> Pair:
    return Pair(*np.mean([astuple(effect.correlation) for effect in effects], axis=0).tolist())


def _is_off(ratio: float) -> bool:
    return ratio > LARGEST_FACTOR or ratio < 1 / LARGEST_FACTOR


def _within(value: float, low: float, high: float) -> bool | None:
    return None if np.isnan(value) else low <= value <= high


def _texts(pair: Pair, decimals: int) -> tuple[str, str]:
    ours, theirs = ("" if np.isnan(x) else f"{x:.{decimals}f}" for x in astuple(pair))
    return ours, theirs
