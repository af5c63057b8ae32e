"""Whether the scores and the arms agree with the design, and what it lets one estimate."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import bdtr, chdtrc

from ..inputs.checks import Bools, Floats
from ..inputs.columns import Rows, check_in_range
from ..inputs.messages import count
from ..paper.design import Design, chances, check_design, is_random, window_reach
from ..paper.weights import ARMS

_IMPLAUSIBLE = 0.001  # two-sided binomial p-value of the treated share in the window


def checked_chances(x: Floats, design: Design) -> Floats:
    """Return the chances. The threshold must be among the scores, unless all are randomised."""
    chance = chances(design, x)
    if not is_random(chance).all():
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
        # It can be outside only if everyone was randomised.
        check_in_range(x, design.threshold, advice=" Name a score among them with at=.")
        return design.threshold
    if abs(at - design.threshold) > window_reach(design):
        low, high = design.window
        place = f"the window, {low:.10g} to {high:.10g}" if design.radius else "the threshold"
        raise ValueError(
            f"at={at:.10g} is outside {place}. Only one arm is observed there, so the "
            f"effect cannot be estimated without extrapolating the other ({design})."
        )
    check_in_range(x, at, "The point at =")
    return at


def check_assignment(x: Floats, treated: Bools, chance: Floats, design: Design) -> None:
    randomised = is_random(chance)
    wrong = ~randomised & (treated != (chance == 1))
    if not wrong.any():
        return
    hint = ""
    if wrong.sum() > 0.9 * (~randomised).sum():
        hint = " Nearly all are reversed: check treat= and the coding of the treatment."
    elif not design.radius and np.allclose(x[wrong], design.threshold, rtol=1e-14, atol=0):
        hint = " All are on the threshold: check inclusive=."
    raise ValueError(
        f"The treatment contradicts the design in {count(wrong.sum(), 'row')} "
        f"({(wrong & treated).sum():,} treated where it treats nobody, "
        f"{(wrong & ~treated).sum():,} untreated where it treats everybody), such as the "
        f"one with score {x[wrong][0]:.15g}.{hint} If some subjects did not comply, pass "
        "what they were assigned as treated=, for the effect of the offer (intent to treat). "
        "Give estimate what they took as received=, for the effect on compliers."
    )


def share_notes(rows: Rows, treated: Bools, window: Bools, design: Design) -> list[str]:
    """Test the treated share in the window, and on each side, where errors could cancel."""
    if rows.weights is not None:  # the rows are then not a plain count of the draws
        return []
    inside, p = np.flatnonzero(window), design.p
    below = rows.x[inside] < design.threshold
    parts = [
        ("the window", inside, _IMPLAUSIBLE),
        ("the window's lower half", inside[below], _IMPLAUSIBLE / 10),
        ("the window's upper half", inside[~below], _IMPLAUSIBLE / 10),
    ]
    for place, part, level in parts:
        draws, unit = treated[part], "subject"
        if rows.cluster is not None:
            pairs = np.unique(2 * rows.cluster[part] + draws)
            if np.unique(pairs // 2).size == pairs.size:  # whole clusters were randomised
                draws, unit = pairs % 2 == 1, "cluster"
        n, k = draws.size, int(draws.sum())
        if n and 2 * min(bdtr(k, n, p), bdtr(n - k, n, 1 - p)) < level:
            return [
                f"{k:,} of the {count(n, unit)} in {place} ({k / n:.0%}) were treated, which "
                f"is implausible under p = {p:.3g}. Check p, the radius and the treatment."
            ]
    return _strata_notes(rows, treated, window)


def _strata_notes(rows: Rows, treated: Bools, window: Bools) -> list[str]:
    """Test that every stratum had one chance. A cluster counts once in each arm that it has."""
    if rows.strata is None:
        return []
    draws = pd.DataFrame({"stratum": rows.strata[window], "treated": treated[window]})
    if rows.cluster is not None:
        draws = draws.assign(cluster=rows.cluster[window]).drop_duplicates()
    groups, p = draws.groupby("stratum")["treated"], draws["treated"].mean()
    if groups.ngroups < 2 or not 0 < p < 1:
        return []
    spread = groups.size() @ (groups.mean() - p) ** 2 / (p * (1 - p))
    if chdtrc(groups.ngroups - 1, spread) >= _IMPLAUSIBLE:
        return []
    return [
        "The share treated differs between strata by more than one chance explains. Those with "
        "even arms then count for more. If they had different chances, analyse each with its "
        "own design, and pool the results."
    ]
