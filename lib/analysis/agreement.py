"""Whether the scores and the arms agree with the design, and what it lets one estimate."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import bdtr, chdtrc, ndtr

from ..inputs.checks import Bools, Floats
from ..inputs.columns import Rows, check_in_range
from ..inputs.messages import count
from ..paper.design import Design, chances, check_design, is_random, window_reach
from ..paper.lottery import Codes
from ..paper.weights import ARMS
from .fits import count_clusters, drawn_whole

_IMPLAUSIBLE = 0.001  # two-sided binomial p-value of the treated share in the window
_PAIRED, _FEWEST_CELLS = 0.6, 10  # scores for each row, and rows, in a table of cells
_NAMED = 5  # rows in a message


def checked_chances(x: Floats, design: Design) -> Floats:
    """Return the chances. A window's middle must be among the scores, unless all are in it."""
    chance = chances(design, x)
    if not design.bands and not is_random(chance).all():
        check_in_range(x, design.threshold)
    return chance


def check_randomised(design: Design, wanted: str) -> None:
    if not check_design(design).radius:
        raise ValueError(
            f"An RDD has no randomised window, so it cannot give {wanted}. "
            "Use estimate for the effect at the threshold."
        )


def check_arms(
    x: Floats, design: Design, treated: Bools | Floats, notes: Sequence[str] = ()
) -> None:
    """Refuse an empty arm. `treated` is the assignment, or each subject's chance of it."""
    dropped = "".join(f" {note}" for note in notes)
    for name, has_subjects in zip(ARMS, (treated.any(), treated.min() < 1), strict=True):
        if not has_subjects:
            raise ValueError(
                f"The {name} arm is empty. The scores range from {x.min():.15g} to "
                f"{x.max():.15g}, and the design is {design}.{dropped}"
            )


def point_of_estimation(x: Floats, design: Design, at: float | None) -> float:
    """Return `at`, or the threshold, once it is clear that the design can estimate there."""
    if at is None:
        # It can be outside only with bands, or if everyone was randomised.
        check_in_range(x, design.threshold, advice=" Name a score among them with at=.")
        return design.threshold
    low, high = design.window
    near = abs(at - design.threshold) <= window_reach(design)
    if not (low <= at <= high if design.bands else near):
        place = f"the window, {low:.10g} to {high:.10g}" if design.radius else "the threshold"
        raise ValueError(
            f"at={at:.10g} is outside {place}. Only one arm is observed there, so the "
            f"effect cannot be estimated without extrapolating the other ({design})."
        )
    check_in_range(x, at, "The point at =")
    return at


def check_assignment(rows: Rows, treated: Bools, chance: Floats, design: Design) -> None:
    """Refuse an assignment that the design could not have made, and name the rows."""
    x, randomised = rows.x, is_random(chance)
    wrong = ~randomised & (treated != (chance == 1))
    if not wrong.any():
        return
    assert rows.index is not None
    first = np.flatnonzero(wrong)[:_NAMED]
    labels = zip(rows.index[first].tolist(), x[first], strict=True)
    named = ", ".join(f"{label!r} (score {score:.15g})" for label, score in labels)
    hint = ""
    if wrong.sum() > 0.9 * (~randomised).sum() and wrong.sum() > 1:
        hint = " Nearly all are reversed: check treat= and the coding of the treatment."
    elif not design.radius and np.allclose(x[wrong], design.threshold, rtol=1e-14, atol=0):
        hint = " All are on the threshold: check inclusive=."
    elif randomised.any():
        hint = (
            " If the rule there was not the design's, correct the design, or keep only the "
            f"window, where the scores run from {x[randomised].min():.10g} to "
            f"{x[randomised].max():.10g}. Leaving out just these rows would select by arm."
        )
    raise ValueError(
        f"The treatment contradicts the design in {count(wrong.sum(), 'row')} "
        f"({(wrong & treated).sum():,} treated where it treats nobody, "
        f"{(wrong & ~treated).sum():,} untreated where it treats everybody), "
        f"{'first ' * int(wrong.sum() > _NAMED)}at index {named}.{hint} If some subjects did "
        "not comply, pass what they were assigned as treated=, for the effect of the offer "
        "(intent to treat). Give estimate what they took as received=, for the effect on "
        "compliers."
    )


def share_notes(
    rows: Rows, treated: Bools, chance: Floats, design: Design, tests: int = 1
) -> list[str]:
    """Test the treated share in each band, and on each side, where errors could cancel.

    `tests` is the number of such sets of rows that are being tested.
    """
    inside, rare = np.flatnonzero(is_random(chance)), _IMPLAUSIBLE / tests
    if design.p is None:
        bands = {p: inside[chance[inside] == p] for _, p in design.bands if 0 < p < 1}
        parts = [("one band", part, rare / len(bands)) for part in bands.values()]
    else:
        below = rows.x[inside] < design.threshold
        parts = [
            ("the window", inside, rare),
            ("the window's lower half", inside[below], rare / 10),
            ("the window's upper half", inside[~below], rare / 10),
        ]
    for place, part, level in (p for p in parts if p[1].size):
        p = chance[part[0]]
        k, n, unit, tail = _test_share(rows, treated, part, p)
        if 2 * tail < level:
            suspects = "the bands" if design.bands else "p, the radius"
            return [
                f"{k:,} of the {count(n, unit)} in {place} ({k / n:.0%}) were treated, which "
                f"is implausible under p = {p:.3g}. Check {suspects} and the treatment."
            ]
    return _strata_notes(rows, treated, chance)


def _test_share(
    rows: Rows, treated: Bools, part: Codes, p: float
) -> tuple[int, int, str, float]:
    """Return the draws won, the draws made, what was drawn, and the chance of the tail."""
    arm = treated[part]
    cluster = None if rows.cluster is None else rows.cluster[part]
    weights = None if rows.weights is None else rows.weights[part]
    k, n, unit, weighted_tail = int(arm.sum()), arm.size, "subject", 0.0
    if cluster is not None and drawn_whole(cluster, arm):
        k, n, unit = count_clusters(cluster[arm]), count_clusters(cluster), "cluster"
    if weights is not None and cluster is None and _are_cells(rows.x[part], arm, weights):
        k, n = int(weights @ arm), int(weights.sum())
    elif weights is not None:  # a sample may favour one arm, so ask the weighted share too
        misses = weights * (arm - p)
        misses = misses if cluster is None else np.bincount(cluster, misses)
        weighted_tail = float(ndtr(-abs(misses.sum()) / (np.linalg.norm(misses) or 1.0)))
    return k, n, unit, max(float(min(bdtr(k, n, p), bdtr(n - k, n, 1 - p))), weighted_tail)


def _are_cells(x: Floats, treated: Bools, weights: Floats) -> bool:
    """Whether the weights are counts, in a table with a row for each score and arm."""
    if x.size < _FEWEST_CELLS or np.any(weights % 1):
        return False
    once = np.unique(x[treated]).size + np.unique(x[~treated]).size == x.size
    return once and np.unique(x).size < _PAIRED * x.size


def _strata_notes(rows: Rows, treated: Bools, chance: Floats) -> list[str]:
    """Test that a band had one chance in every stratum. A cluster counts once in each arm."""
    if rows.strata is None:
        return []
    window = is_random(chance)
    columns = {"band": chance, "stratum": rows.strata, "treated": treated}
    draws = pd.DataFrame({name: column[window] for name, column in columns.items()})
    draws["w"] = 1.0 if rows.weights is None else rows.weights[window]
    if rows.cluster is not None:
        draws = draws.groupby([*columns, rows.cluster[window]])["w"].mean().reset_index()
    draws = draws.assign(won=draws["w"] * draws["treated"], square=draws["w"] ** 2)
    spread, degrees = 0.0, 0
    for _, band in draws.groupby("band"):
        sums = band[band["w"] > 0].groupby("stratum")[["w", "won", "square"]].sum()
        if 0 < sums["won"].sum() < sums["w"].sum():
            p = sums["won"].sum() / sums["w"].sum()
            misses = sums["won"] - p * sums["w"]
            spread += (misses**2 / sums["square"]).sum() / (p * (1 - p))
            degrees += len(sums) - 1
    if not degrees or chdtrc(degrees, spread) >= _IMPLAUSIBLE:
        return []
    return [
        "The share treated differs between strata by more than one chance explains. Those with "
        "even arms then count for more. If they had different chances, analyse each with its "
        "own design, and pool the results."
    ]
