"""The weights of the average effect over the window, and its further sources of error."""

import numpy as np
from numpy.typing import NDArray

from ..inputs.checks import Bools, Floats
from ..inputs.messages import count
from ..paper.design import Design, chances
from ..paper.lottery import Codes
from ..paper.weights import ARMS, line_weights
from ..tuning.bins import falls_short
from .fits import ArmFit, count_units, drawn_whole, flexible_degree
from .regression import Regression, totals
from .strata import WithinStrata, regress
from .study import Study

_UNITS_PER_TERM = 12
_FEWEST_FOR_A_LINE = 5  # rows in each arm
_SLIGHTED = 0.9  # the size of the typical unit as it is compared, over its size in the window
_TILTING = 0.05  # the share of the bands' comparisons that is lost within strata


def arm_masses(design: Design, chance: Floats) -> tuple[Floats, Floats]:
    """Return what a subject in the window counts for if treated, and if not.

    With one chance the arms are alike as they are. With several, counting each subject by
    one over the chance of their arm gives both arms the window's own mix of bands.
    """
    if design.p is None:
        return 1 / chance, 1 / (1 - chance)
    return np.ones(chance.size), np.ones(chance.size)


def noise_degree(rows: float, units: float, stratified: bool) -> int:
    """Return the degree of the curve about which an arm of so many units measures its noise.

    A stratified lottery balances any smooth curve between the arms, so the noise is then
    measured about a curve, and otherwise about the line. `rows` is of the smaller arm.
    """
    if falls_short(rows, _FEWEST_FOR_A_LINE):
        return 0
    return flexible_degree(round(units), _UNITS_PER_TERM) if stratified else 1


def in_a_lone_band(study: Study) -> Bools:
    """Mark the rows in the window whose band has one arm. Comparing within bands omits them."""
    if (band := study.bands) is None:
        return np.zeros(study.x.size, bool)
    treated, control = (band[arm & study.randomised] for arm in study.arms)
    return study.randomised & np.isin(band, np.setxor1d(treated, control))


def window_regression(study: Study, stratified: bool) -> Regression:
    """Weigh each arm so that its line is read off at the window's mean score."""
    groups = [np.flatnonzero(arm & study.randomised) for arm in study.arms]
    for name, rows in zip(ARMS, groups, strict=True):
        if rows.size < 2:
            raise ValueError(
                f"In the window the {name} arm has {count(rows.size, 'subject')}, and an "
                "average effect needs at least 2."
            )
    groups = [rows[np.argsort(study.x[rows])] for rows in groups]
    everyone = np.concatenate(groups)
    masses = _window_masses(study, groups)
    d = study.x - study.x[everyone[0]]
    d -= np.average(d[everyone], weights=np.concatenate(masses))
    fewest = min(rows.size if np.ptp(d[rows]) else 0 for rows in groups)
    fits = []
    for rows, mass in zip(groups, masses, strict=True):
        degree = noise_degree(fewest, count_units(rows, study.cluster), stratified)
        fits.append(_arm_fit(rows, d[rows], mass, degree))
    regression = _band_by_band(study, fits)
    if regression.n_strata and (lone := int(in_a_lone_band(study).sum())):
        regression.notes.append(
            f"The average does not cover {count(lone, 'subject')} whose band has outcomes in "
            "one arm only."
        )
    if isinstance(regression, WithinStrata):
        regression.advice += _advice_on_heavy_units(study, regression)
    return regression


def _advice_on_heavy_units(study: Study, within: WithinStrata) -> list[str]:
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
    heavy = "largest clusters" if in_clusters else "heaviest rows"
    return [
        f"The {heavy} fill much of their strata, and so count for less than their weight. If "
        "their effect may differ from the others', use larger strata, or leave out strata=."
    ]


def _window_masses(study: Study, groups: list[NDArray[np.intp]]) -> list[Floats]:
    return [
        study.sizes_of(rows) * arm_masses(study.design, chances(study.design, study.x[rows]))[i]
        for i, rows in enumerate(groups)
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
        return study.regress(fits)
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
        return study.regress(fits)
    unmatched = np.isin(bands, np.flatnonzero(both & (split == 0)))
    strata = np.where(unmatched, bands, strata)  # a band's number is its first stratum's
    scale = np.divide(subjects, compared(strata, sizes), out=np.ones(both.size), where=both)
    evened = [
        _arm_fit(fit.rows, fit.u, study.sizes_of(fit.rows) * scale[bands[fit.rows]], fit.degree)
        for fit in fits
    ]
    regression = regress(fits, study.cluster, strata, bands, study.design, evened)
    if n := int(unmatched[rows].sum()):
        regression.notes.append(
            f"For {count(n, 'subject')}, no stratum holds both arms of their band, so the "
            "strata were left out there. The lottery still makes the arms alike, if it gave "
            "every stratum the same chance."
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
    mass = np.concatenate(_window_masses(study, [fit.rows for fit in fits]))
    effects = treated(u) - control(u)
    mean = np.average(effects, weights=mass)
    drift = (effects - mean) * mass / mass.sum()
    fitted = np.concatenate([treated(fits[0].u), control(fits[1].u)])
    unbalanced = regression.weights @ fitted - mean
    return np.append(terms + np.bincount(regression.units, drift), unbalanced)
