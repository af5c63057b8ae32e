"""Standard errors of a weighted sum of outcomes, from the residuals of a regression."""

from collections.abc import Sequence

import numpy as np

from ..inputs.checks import Floats
from ..inputs.messages import count
from .fits import leverage
from .regression import Block, Regression

# The power of (1 − leverage) by which each robust variance divides a residual.
_LEVERAGE_POWER = {"hc0": 0.0, "hc1": 0.0, "hc2": 0.5, "hc3": 1.0}
VARIANCES = ("homoskedastic", *_LEVERAGE_POWER)
_SATURATED = 1e-10  # a point with 1 − leverage below this has no residual to rescale


def influences(regression: Regression, residuals: Sequence[Floats], variance: str) -> Floats:
    """Return the terms, one per row or cluster, whose squares sum to the variance.

    They are linear in the residuals, so those of y − τ·received follow from two calls.
    """
    (treated, control), blocks = regression.fits, regression.blocks
    rows, residuals = treated.u.size + control.u.size, regression.by_block(residuals)
    if variance == "homoskedastic":
        squared_weight = sum(block.weights @ block.weights for block in blocks)
        return np.concatenate(residuals) * np.sqrt(squared_weight / rows)
    power, pairs = _LEVERAGE_POWER[variance], list(zip(blocks, residuals, strict=True))
    if treated.cluster is None or control.cluster is None:
        terms = [_influence(*pair, power, 0) for pair in pairs]
        if variance == "hc1":
            for block, term in zip(blocks, terms, strict=True):
                term *= np.sqrt(term.size / (term.size - len(block.basis)))
        return np.concatenate(terms)
    sizes = np.unique(treated.cluster).size, np.unique(control.cluster).size
    if min(sizes) < 2:
        raise ValueError(
            "A clustered standard error needs at least 2 clusters in each arm; the rows "
            f"in use have {count(sizes[0], 'cluster')} among the treated and {sizes[1]:,} "
            "among the controls."
        )
    slots = 1 + int(max(treated.cluster.max(), control.cluster.max()))
    sums = np.sum([_influence(*pair, power, slots) for pair in pairs], axis=0)
    if variance == "hc1":
        groups = np.union1d(treated.cluster, control.cluster).size
        spare = rows - sum(len(block.basis) for block in blocks)
        sums *= np.sqrt(groups / (groups - 1) * (rows - 1) / spare)
    return sums


def _influence(block: Block, residuals: Floats, power: float, clusters: int) -> Floats:
    """Return each row's or each cluster's share of the weighted sum's error.

    Residuals are divided by that power of 1 − leverage. In the orthonormal basis a
    cluster's leverage is a small matrix, so HC2 and HC3 extend to CR2 and CR3.
    """
    basis, mass, weights, cluster = block
    if cluster is None:
        return weights * residuals * _inflation(1 - leverage(basis, mass), power)

    def totals(values: Floats) -> Floats:
        return np.stack([np.bincount(cluster, values * b, clusters) for b in basis], -1)

    shares, axes = np.linalg.eigh(np.stack([totals(mass * b) for b in basis], -1))
    pull, push = (np.einsum("gi,gij->gj", totals(v), axes) for v in (weights, mass * residuals))
    extra = (_inflation(1 - shares, power) - 1) / np.maximum(shares, _SATURATED)
    return np.bincount(cluster, weights * residuals, clusters) + np.sum(pull * extra * push, 1)


def _inflation(room: Floats, power: float) -> Floats:
    return np.where(room > _SATURATED, room, 1.0) ** -power
