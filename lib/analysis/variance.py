"""Standard errors of a weighted sum of outcomes, from the residuals of a regression."""

import numpy as np

from ..inputs.checks import Floats
from ..inputs.messages import count
from ..paper.lottery import Codes
from .fits import count_clusters, leverage
from .regression import Regression, totals

# The power of (1 − leverage) by which each robust variance divides a residual.
_LEVERAGE_POWER = {"hc0": 0.0, "hc1": 0.0, "hc2": 0.5, "hc3": 1.0}
VARIANCES = ("homoskedastic", *_LEVERAGE_POWER)
_SATURATED = 1e-10  # a point with 1 − leverage below this has no residual to rescale


def influences(regression: Regression, residuals: Floats, variance: str) -> Floats:
    """Return the terms, one per row or cluster, whose squares sum to the variance.

    They are linear in the residuals, so those of y − τ·received follow from two calls.
    """
    residuals, weights = regression.restored(residuals), regression.weights
    if variance == "homoskedastic":
        return residuals * np.sqrt(weights @ weights / weights.size)
    if regression.cluster is not None:
        return _by_cluster(regression, regression.cluster, residuals, variance)
    terms = weights * residuals
    for block, basis in regression.blocks:
        room = 1 - leverage(basis, regression.mass[block])
        terms[block] *= inflation(room, _LEVERAGE_POWER[variance])
        if variance == "hc1":
            terms[block] *= np.sqrt(room.size / (room.size - len(basis)))
    return terms


def _by_cluster(
    regression: Regression, cluster: Codes, residuals: Floats, variance: str
) -> Floats:
    """Return each cluster's share of the weighted sum's error.

    In the orthonormal basis a cluster's leverage is a small matrix, so HC2 and HC3 extend to
    CR2 and CR3.
    """
    treated, control = (count_clusters(cluster[arm]) for arm in regression.arms)
    if min(treated, control) < 2:
        raise ValueError(
            "A clustered standard error needs at least 2 clusters in each arm; the rows "
            f"in use have {count(treated, 'cluster')} among the treated and {control:,} "
            "among the controls."
        )
    sums = totals(cluster, regression.weights * residuals)

    def against(values: Floats, basis: Floats, labels: Codes) -> Floats:
        return np.stack([np.bincount(labels, values * b, sums.size) for b in basis], -1)

    for block, basis in regression.blocks:
        mass, labels = regression.mass[block], cluster[block]
        leverages = np.stack([against(mass * b, basis, labels) for b in basis], -1)
        shares, axes = np.linalg.eigh(leverages)
        pull, push = (
            np.einsum("gi,gij->gj", against(values, basis, labels), axes)
            for values in (regression.weights[block], mass * residuals[block])
        )
        extra = inflation(1 - shares, _LEVERAGE_POWER[variance]) - 1
        sums += np.sum(pull * push * extra / np.maximum(shares, _SATURATED), axis=1)
    if variance == "hc1":
        groups, rows = count_clusters(cluster), cluster.size
        sums *= np.sqrt(groups / (groups - 1) * (rows - 1) / (rows - regression.n_terms))
    return sums


def inflation(room: Floats, power: float) -> Floats:
    """Return what a residual is multiplied by, where `room` is 1 less its leverage."""
    return np.where(room > _SATURATED, room, 1.0) ** -power
