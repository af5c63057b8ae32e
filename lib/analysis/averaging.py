"""The weights of the average effect over the window, and its further sources of error."""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..inputs.checks import Bools, Floats
from ..inputs.messages import Note, count, listing
from ..paper.lottery import Codes
from ..paper.weights import ARMS, line_weights
from ..tuning.bins import falls_short
from .fits import ArmFit, count_units, drawn_whole, flexible_degree
from .regression import Regression, totals
from .results import PerArm
from .strata import WithinStrata, regress
from .study import Study

_UNITS_PER_TERM = 12
_FEWEST_FOR_A_LINE = 5  # rows in each arm
_SLIGHTED = 0.9  # the size of the typical unit as it is compared, over its size in the window
_TILTING = 0.05  # the share of the bands' comparisons that is lost within strata


def noise_degree(rows: float, units: float, stratified: bool) -> int:
    """Return the degree of the curve about which an arm of so many units measures its noise.

    A stratified lottery balances any smooth curve between the arms, so the noise is then
    measured about a curve, and otherwise about the line. `rows` is of the smaller arm.
    """
    if falls_short(rows, _FEWEST_FOR_A_LINE):
        return 0
    return flexible_degree(round(units), _UNITS_PER_TERM) if stratified else 1


def covered(study: Study) -> Bools:
    """Mark the rows in the window whose band has both arms. The average is about them."""
    if (band := study.bands) is None:
        return study.randomised
    treated, control = (band[arm & study.randomised] for arm in study.arms)
    return np.isin(band, np.intersect1d(treated, control))


def window_masses(study: Study, rows: NDArray[np.intp]) -> Floats:
    """Return what each of these rows of the window counts for in its arm.

    With one chance the arms are alike as they are. With several, counting each subject by
    one over the chance of their arm gives both arms the window's own mix of bands. Separate
    lotteries are often small, so there the shares that were in fact treated stand for the
    chances, which makes the mix exact.
    """
    sizes, treated, share = study.sizes_of(rows), study.treated[rows], study.chance[rows]
    if study.bands is None:
        return sizes
    if study.lottery is not None:
        band = study.bands[rows]
        share = totals(band, sizes * treated)[band] / totals(band, sizes)[band]
    return sizes / np.where(treated, share, 1 - share)


def arm_means(study: Study, column: Floats) -> PerArm:
    """Return a column's mean in each arm of the window, with the bands mixed alike in both."""
    rows = np.flatnonzero(inside if (inside := covered(study)).any() else study.randomised)
    mass, treated = window_masses(study, rows), study.treated[rows]
    means = (np.average(column[rows], weights=mass * arm) for arm in (treated, ~treated))
    return PerArm(*map(float, means))


def window_regression(study: Study, stratified: bool) -> Regression:
    """Weigh each arm so that its line is read off at the window's mean score."""
    used, x, in_both_arms = study.randomised, study.x, covered(study)
    if study.lottery is not None:
        used = in_both_arms
        if not used.any():
            raise ValueError("No lottery has outcomes in both arms, so nobody can be compared.")
        x = _centred(study, study.lottery, used)
    arms = [np.flatnonzero(arm & used) for arm in study.arms]
    for name, rows in zip(ARMS, arms, strict=True):
        if rows.size < 2:
            raise ValueError(
                f"In the window the {name} arm has {count(rows.size, 'subject')}, and an "
                "average effect needs at least 2."
            )
    arms = [rows[np.argsort(x[rows])] for rows in arms]
    everyone = np.concatenate(arms)
    masses = window_masses(study, everyone)
    d = x - x[everyone[0]]
    d -= np.average(d[everyone], weights=_in_the_population(study, everyone))
    fewest = min(rows.size if np.ptp(d[rows]) else 0 for rows in arms)
    fits = []
    for rows, mass in zip(arms, np.split(masses, [arms[0].size]), strict=True):
        degree = noise_degree(fewest, count_units(rows, study.cluster), stratified)
        fits.append(_arm_fit(rows, d[rows], mass, degree))
    regression = _band_by_band(study, fits)
    lone = study.randomised & ~in_both_arms
    if lone.any() and (regression.n_strata or study.lottery is not None):
        regression.notes.append(_left_out(study, lone))
    if isinstance(regression, WithinStrata):
        regression.notes += _advice_on_heavy_units(study, regression)
    return regression


def _centred(study: Study, lottery: Codes, used: Bools) -> Floats:
    """Measure each score from the mean in its own lottery, so that one line can serve all."""
    x, sizes = np.zeros(used.size), study.sizes_of(np.flatnonzero(used))
    scores, lottery = pd.Series(study.x[used]), lottery[used]
    d = (scores - scores.groupby(lottery).transform("min")).to_numpy()  # so ties are exactly 0
    x[used] = d - totals(lottery, sizes * d)[lottery] / totals(lottery, sizes)[lottery]
    return x


def _in_the_population(study: Study, rows: NDArray[np.intp]) -> Floats:
    """Return what each row counts for in a mean over the window, such as that of the scores."""
    return window_masses(study, rows) if study.lottery is None else study.sizes_of(rows)


def _left_out(study: Study, lone: Bools) -> Note:
    whose = "whose band has"
    if study.lottery is not None:
        whose = f"in {listing(study.names_of(lone))}, whose draw has"
    subjects = count(int(lone.sum()), "subject")
    return Note(f"The average does not cover {subjects} {whose} outcomes in one arm only.")


def _advice_on_heavy_units(study: Study, within: WithinStrata) -> list[Note]:
    """Say if the heaviest units fill their strata, and so have little to be compared with."""
    cluster = within.cluster
    in_clusters = cluster is not None and drawn_whole(cluster, study.treated[within.rows])
    units = within.units if in_clusters else np.arange(within.rows.size)
    sizes = study.sizes_of(within.rows)
    own = totals(units, sizes)[units]
    compared = sizes * np.maximum(1 - own / totals(within.stratum, sizes)[within.stratum], 0)
    if not compared.any() or (
        np.average(own, weights=compared) > _SLIGHTED * np.average(own, weights=sizes)
    ):
        return []
    heavy = "largest clusters" if in_clusters else "subjects with the largest weights"
    return [
        Note(
            f"The {heavy} fill much of their strata, and so count for less than their weight. "
            "If their effect may differ from the others', use larger strata, or leave out "
            "strata=.",
            is_advice=True,
        )
    ]


def _arm_fit(rows: NDArray[np.intp], d: Floats, mass: Floats, degree: int) -> ArmFit:
    return ArmFit(rows, d, mass, line_weights(d, mass) if degree else mass / mass.sum(), degree)


def _band_by_band(study: Study, fits: list[ArmFit]) -> Regression:
    """Compare the arms within each band's strata, and count each band by all its subjects.

    A stratum with one arm gives no comparison, and that is commonest where the chances are
    uneven. Where small strata cost the bands much, the masses are set to make up for it.
    """
    bands, strata = study.bands, study.strata
    if bands is None or strata is None:
        return regress(fits, study.cluster, study)
    rows = np.concatenate([fit.rows for fit in fits])
    band, treated, sizes = bands[rows], study.treated[rows], study.sizes_of(rows)
    subjects, mass = totals(band, sizes), np.concatenate([fit.mass for fit in fits])

    def compared(groups: Codes, mass: Floats) -> Floats:
        """Return each band's weight in a comparison within groups: the sum of AB/(A + B)."""
        group = groups[rows]
        controls = totals(group, mass * ~treated)[group] / totals(group, mass)[group]
        return totals(band, mass * treated * controls)

    whole, split = compared(bands, mass), compared(strata, mass)
    both = whole > 0
    if not both.any() or (
        np.average(1 - split[both] / whole[both], weights=subjects[both]) <= _TILTING
    ):
        return regress(fits, study.cluster, study)
    unmatched = np.isin(bands, np.flatnonzero(both & (split == 0)))
    strata = np.where(unmatched, strata.max() + 1 + bands, strata)
    scale = np.divide(subjects, compared(strata, sizes), out=np.ones(both.size), where=both)
    evened = [
        _arm_fit(fit.rows, fit.u, study.sizes_of(fit.rows) * scale[bands[fit.rows]], fit.degree)
        for fit in fits
    ]
    regression = regress(fits, study.cluster, replace(study, strata=strata), evened)
    if n := int(unmatched[rows].sum()):
        regression.notes.append(
            Note(
                f"For {count(n, 'subject')}, no stratum holds both arms of their band, so the "
                "strata were left out there. The lottery still makes the arms alike, if it "
                "gave every stratum the same chance."
            )
        )
    return regression


def with_sampling_error(
    study: Study, regression: Regression, terms: Floats, y: Floats
) -> Floats:
    """Add the error of having sampled these scores, where the effect varies with the score.

    One last term is whatever the lottery failed to balance of the fitted curves. It is 0 for
    lines, and grows where pairs were broken by missing outcomes or unequal clusters.
    """
    fits, y = regression.fits, regression.without_strata(y)
    treated, control = (fit.curve(y[fit.rows] - y[fit.rows[0]]) for fit in fits)
    u = np.concatenate([fit.u for fit in fits])
    mass = _in_the_population(study, regression.rows)
    effects = treated(u) - control(u)
    mean = np.average(effects, weights=mass)
    drift = (effects - mean) * mass / mass.sum()
    fitted = np.concatenate([treated(fits[0].u), control(fits[1].u)])
    unbalanced = regression.weights @ fitted - mean
    return np.append(terms + np.bincount(regression.units, drift), unbalanced)
