"""The verdicts of a study's checks and tests, in plain words."""

import math
from collections.abc import Collection

from ..analysis.results import Result, format_p
from ..inputs.messages import listing
from .audit import ALARM, is_clear
from .findings import Findings


def alarm_texts(findings: Findings) -> dict[str, str]:
    """Say what each check that failed has found."""
    said = {}
    if findings.attrition is not None and is_clear(findings.attrition):
        arm = "treated" if findings.attrition.effect > 0 else "control"
        said["attrition"] = (
            f"The {arm} arm lost a larger share of its subjects than chance readily explains, "
            "so those who remain may not be comparable."
        )
    if findings.losses is not None and (further := findings.losses[1:])["alarm"].any():
        said["losses"] = (
            f"For {listing(further.index[further['alarm']])}, one arm lost a larger share of "
            "its subjects than chance readily explains, so those who remain may not be "
            "comparable."
        )
    if findings.balance is not None and findings.balance["alarm"].any():
        names = "; ".join(findings.balance.index[findings.balance["alarm"]])
        said["balance"] = f"The arms differ at baseline by more than chance suggests: {names}."
    if findings.counts is not None and findings.counts["alarm"].any():
        jumps = findings.counts[findings.counts["alarm"]]
        lines = " and the ".join(jumps["line"].unique())
        lines += (
            f" of {listing(jumps['lottery'].unique().tolist())}" if "lottery" in jumps else ""
        )
        said["counts"] = (
            f"The number of subjects jumps at the {lines}. Scores may have been pushed across, "
            "or may heap at round numbers."
        )
    return said


def targets(findings: Findings, kinds: Collection[str]) -> dict[str, tuple[str, Result]]:
    """Return the whole study's effects of these kinds, and where each holds."""
    whole: dict[str, tuple[str, Result]] = {}
    if findings.estimate is not None and "estimate" in kinds:
        whole["estimate"] = f"at score {findings.estimate.at:.10g}", findings.estimate
    if findings.average is not None and "average" in kinds:
        where = "lotteries" if isinstance(findings.average.design, dict) else "window"
        whole["average"] = f"over the {where}", findings.average
    return whole


def equality(p: float) -> str:
    """Finish a sentence about the subgroups' effects."""
    if math.isnan(p):
        return (
            "cannot be compared: that takes two bounded estimates, and enough clusters if any."
        )
    if p < ALARM:
        return f"differ by more than chance readily explains (p-value {format_p(p)})."
    return (
        f"differ by no more than chance might explain (p-value {format_p(p)}). That does not "
        "show that they are equal."
    )
