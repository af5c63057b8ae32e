"""Whether the scores and the arms agree with the design, and what it lets one estimate."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import bdtr, chdtrc, ndtr

from ..inputs.checks import Bools, Floats
from ..inputs.columns import check_in_range
from ..inputs.messages import Note, count, listing
from ..paper.design import Design, check_design, window_reach
from ..paper.lottery import Codes
from ..paper.weights import ARMS
from .allocation import Allocation, renumbered, rule_of, split
from .fits import drawn_whole
from .regression import totals

_IMPLAUSIBLE = 0.001  # two-sided binomial p-value of the treated share in the window
_PAIRED, _FEWEST_CELLS = 0.6, 10  # scores for each row, and rows, in a table of cells
_NAMED = 5  # rows in a message


def check_scores(allocation: Allocation) -> None:
    """A lone window's middle must be among the scores, unless all of them are in it."""
    if allocation.lottery is not None or allocation.design.bands:
        return
    if not allocation.randomised.all():
        check_in_range(allocation.x, allocation.design.threshold)


def check_randomised(wanted: str, *designs: Design) -> None:
    if not any(check_design(design).radius for design in designs):
        raise ValueError(
            f"An RDD has no randomised window, so it cannot give {wanted}. "
            "Use estimate for the effect at the threshold."
        )


def check_arms(
    allocation: Allocation, treated: Bools | Floats, notes: Sequence[Note] = ()
) -> None:
    """Refuse an empty arm. `treated` is the assignment, or each subject's chance of it."""
    for name, has_subjects in zip(ARMS, (treated.any(), treated.min() < 1), strict=True):
        if not has_subjects:
            x, context = allocation.x, "".join(f" {note.text}" for note in notes)
            if allocation.lottery is None:
                context = f" The design gives {rule_of(allocation.design)}.{context}"
            raise ValueError(
                f"The {name} arm is empty. The scores range from {x.min():.15g} to "
                f"{x.max():.15g}.{context}"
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
            f"effect cannot be estimated without extrapolating the other. The design gives "
            f"{rule_of(design)}."
        )
    check_in_range(x, at, "The point at =")
    return at


def check_assignment(allocation: Allocation, treated: Bools, index: pd.Index) -> None:
    """Refuse an assignment that the design could not have made, and name the rows."""
    x, chance, randomised = allocation.x, allocation.chance, allocation.randomised
    wrong = ~randomised & (treated != (chance == 1))
    if not wrong.any():
        return
    first = np.flatnonzero(wrong)[:_NAMED]
    labels = zip(index[first].tolist(), x[first], strict=True)
    named = ", ".join(f"{label!r} (score {score:.15g})" for label, score in labels)
    hint, where = "", "first at index" if wrong.sum() > _NAMED else "at index"
    if allocation.lottery is not None:
        hint = f" Check the design and the rows of {listing(allocation.names_of(wrong))}."
    elif wrong.sum() > 0.9 * (~randomised).sum() and wrong.sum() > 1:
        hint = " Nearly all are reversed: check treat= and the coding of the treatment."
    elif not (design := allocation.design).radius and np.allclose(
        x[wrong], design.threshold, rtol=1e-14, atol=0
    ):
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
        f"{where} {named}.{hint} If some subjects did not comply, pass what they were "
        "assigned as treated=, for the effect of the offer (intent to treat). Give estimate "
        "what they took as received=, for the effect on compliers."
    )


def share_notes(
    allocation: Allocation,
    treated: Bools,
    cluster: Codes | None,
    weights: Floats | None,
    tests: int = 1,
) -> list[Note]:
    """Test the treated share in each band, and on each side, where errors could cancel.

    `tests` is the number of such sets of rows that are being tested.
    """
    inside, rare = np.flatnonzero(allocation.randomised), _IMPLAUSIBLE / tests
    if allocation.bands is None:
        below = allocation.x[inside] < allocation.design.threshold
        parts = [
            ("the window", inside, rare),
            ("the window's lower half", inside[below], rare / 10),
            ("the window's upper half", inside[~below], rare / 10),
        ]
    else:
        bands = [inside[band] for band in split(allocation.bands[inside]) if band.size]
        parts = [("one band", band, rare / len(bands)) for band in bands]
    if (lottery := allocation.lottery) is not None:  # small ones may be wrong only together
        low = allocation.chance[inside] < 0.5
        parts += [("", inside[side], rare / 10) for side in (low, ~low)]
        if cluster is not None:  # one that entered two lotteries was drawn twice
            cluster = renumbered(cluster * (lottery.max() + 1) + lottery)
    for place, part, level in (p for p in parts if p[1].size):
        k, n, unit, p, tail = _test_share(
            allocation.x[part],
            treated[part],
            allocation.chance[part],
            None if cluster is None else cluster[part],
            None if weights is None else weights[part],
        )
        if 2 * tail < level:
            if lottery is not None:
                place = f"the draw of {listing(allocation.names_of(part), 4)}"
                suspects = "the design"
            else:
                suspects = "the bands" if allocation.design.bands else "p, the radius"
            return [
                Note(
                    f"{k:,} of the {count(n, unit)} in {place} ({k / n:.0%}) were treated, "
                    f"which is implausible under p = {p:.3g}. Check {suspects} and the "
                    "treatment."
                )
            ]
    return _strata_notes(allocation, treated, cluster, weights)


def _test_share(
    x: Floats, arm: Bools, chance: Floats, cluster: Codes | None, weights: Floats | None
) -> tuple[int, int, str, float, float]:
    """Return the draws won and made, what was drawn, its mean chance, and that of the tail.

    Unequal chances make the count vary less than a binomial does, so the test is still safe.
    """
    draws: Floats = np.ones(arm.size)  # the share of a draw that each row stands for
    unit, weighted_tail = "subject", 0.0
    if cluster is not None and drawn_whole(cluster, arm):
        draws, unit = 1 / np.bincount(cluster)[cluster], "cluster"
    if weights is not None and cluster is None and _are_cells(x, arm, weights):
        draws = weights
    elif weights is not None:  # a sample may favour one arm, so ask the weighted share too
        misses = weights * (arm - chance)
        misses = misses if cluster is None else totals(cluster, misses)
        weighted_tail = float(ndtr(-abs(misses.sum()) / (np.linalg.norm(misses) or 1.0)))
    k, n = round(float(draws @ arm)), round(float(draws.sum()))
    p = float(np.average(chance, weights=draws))
    return k, n, unit, p, max(float(min(bdtr(k, n, p), bdtr(n - k, n, 1 - p))), weighted_tail)


def _are_cells(x: Floats, treated: Bools, weights: Floats) -> bool:
    """Whether the weights are counts, in a table with a row for each score and arm."""
    if x.size < _FEWEST_CELLS or np.any(weights % 1):
        return False
    once = np.unique(x[treated]).size + np.unique(x[~treated]).size == x.size
    return once and np.unique(x).size < _PAIRED * x.size


def _strata_notes(
    allocation: Allocation, treated: Bools, cluster: Codes | None, weights: Floats | None
) -> list[Note]:
    """Test that a band had one chance in every stratum. A cluster counts once in each arm."""
    if allocation.strata is None:
        return []
    window = allocation.randomised
    bands = allocation.chance if allocation.bands is None else allocation.bands
    columns = {"band": bands, "stratum": allocation.strata, "treated": treated}
    draws = pd.DataFrame({name: column[window] for name, column in columns.items()})
    draws["w"] = 1.0 if weights is None else weights[window]
    if cluster is not None:
        draws = draws.groupby([*columns, cluster[window]])["w"].mean().reset_index()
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
        Note(
            "The share treated differs between strata by more than one chance explains. Those "
            "with even arms then count for more. If they had different chances, give "
            "average_effect or report a design for each stratum."
        )
    ]
