"""A report's opening: the effect in two sentences and a picture, and then its conditions."""

import math
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
import pandas as pd

from ..analysis.averaging import covered
from ..analysis.intervals import Interval
from ..analysis.results import Effect, Estimate, Result, format_number, span
from ..analysis.study import Study
from . import cells
from .columns import Columns
from .findings import Findings
from .outcomes import Outcome, take_up_by_arm
from .page import Alarm, Block, Lead
from .pictures import picture, plot_arms
from .request import Request

_MOST_DRAWN = 5  # outcomes


def answer(
    findings: Findings,
    columns: Columns,
    request: Request,
    alarms: Sequence[Block],
    verdict: Sequence[Block],
) -> Iterator[Block]:
    """Lead with the effect that was asked for, or else with the other, if there is one.

    `verdict` is that of the check against the records, unless it failed.
    """
    if findings.estimate is None and findings.average is None:
        yield Lead(f"The study gives no estimate for {columns.y.name}, for the reasons below.")
        yield from alarms
        return
    outcome, study, treatment = findings._outcomes[0], columns.study, request.treatment
    fit, offer, doubt = outcome.fit, outcome.offer, ""
    is_average = not isinstance(fit, Estimate)
    if is_average != request.average:
        doubt = ", but that is not the effect that was asked for, which could not be computed"
    elif alarms:
        doubt = f", but {'a check' if len(alarms) == 1 else 'several checks'} below failed"
    controls = outcome.level(outcome.control)
    yield Lead(
        f"{_whom(fit, study, columns.x.name)}, "
        f"{_claim(f'being offered {treatment}', outcome, offer)}, against a "
        f"{'rate' if outcome.yes_or_no else 'mean'} of {controls} for the controls{doubt}."
    )
    obstacle = _obstacle(fit)
    if fit.take_up is not None:
        offered, others = take_up_by_arm(fit, study)
        text = (
            f"Of those who were offered {treatment}, {offered:.0%} took it up, and so did "
            f"{others:.0%} of the controls."
        )
        if not obstacle:
            claim = _claim("taking it up", outcome, outcome.scaled(fit))
            text += f" For those who take it up only if offered (the compliers), {claim}."
        yield text
    drawn = findings._outcomes[:_MOST_DRAWN]
    yield picture(
        partial(plot_arms, drawn, treatment),
        "The controls' mean, and that mean plus the estimated effect of the offer. The black "
        f"line is the effect's {cells.interval(fit.confidence_level)}. "
        + _meaning(offer, f"For {outcome.name}, the" if len(drawn) > 1 else "The"),
    )
    yield from alarms
    yield from obstacle
    if not alarms and not obstacle:
        yield "No check of the assignment or of the subjects raised an alarm."
    yield from verdict
    if isinstance(fit, Estimate):
        yield from _robustness(findings, fit)
    yield _assumptions(fit, study)
    if fit.notes:
        yield "Read the notes and warnings before you quote a figure."


def _whom(fit: Result, study: Study, score: object) -> str:
    """Say whose effect it is. An average leaves out any band that lacks an arm."""
    if isinstance(fit, Estimate):
        return f"For subjects whose {score} is {fit.at:.10g}"
    several = study.lottery is not None
    inside = covered(study) if fit.n_strata or several else study.randomised
    but = ""
    if np.any(inside != study.randomised):
        group = "draw" if several else "band"
        but = f", leaving out any {group} that has outcomes in one arm only"
    if several:
        n = len(study.names_of(inside))
        lotteries = "one lottery" if n == 1 else f"{n:,} lotteries"
        return f"On average for subjects in {lotteries}{but}"
    ends = dict.fromkeys(
        f"{end:.10g}" for end in (study.x[inside].min(), study.x[inside].max())
    )
    return f"On average for subjects in the lottery ({score} {' to '.join(ends)}{but})"


def _obstacle(fit: Result) -> list[Alarm]:
    """Say why there is no effect on compliers to give, if there is none."""
    if fit.take_up is None or (math.isfinite(fit.ci.high) and fit.take_up.effect > 0):
        return []
    if math.isfinite(fit.ci.high):
        return [Alarm("The offer lowered take-up. Check how received= is coded.")]
    return [
        Alarm(
            "The offer's effect on take-up cannot be told from zero, so the study cannot "
            "bound the size of the effect of taking the treatment."
        )
    ]


def _claim(cause: str, outcome: Outcome, fit: Effect) -> str:
    name, unit = outcome.name, outcome.unit
    interval = cells.interval(outcome.fit.confidence_level)
    if _noiseless(fit):
        return f"the estimated effect of {cause} on {name} is {fit.effect:z.4g}{unit}"
    if side := _side(fit.ci):
        verb, of = ("raised", "") if side > 0 else ("lowered", " for the change")
        size = format_number(abs(fit.effect), fit)
        return (
            f"we estimate that {cause} {verb} {name} by {size}{unit} "
            f"({interval}{of} {span(fit.ci, fit)})"
        )
    return (
        f"the study does not show whether {cause} raised or lowered {name}: the estimate is "
        f"{format_number(fit.effect, fit)}{unit} ({interval} {span(fit.ci, fit)})"
    )


def _meaning(fit: Effect, the: str) -> str:
    if _noiseless(fit):
        return f"{the} outcome shows no noise, so check that it is the right column."
    if _side(fit.ci):
        return f"{the} line stays clear of the controls' mean, so luck is an unlikely cause."
    return (
        f"{the} line reaches the controls' mean, which does not show that there is no effect."
    )


def _noiseless(fit: Effect | Result) -> bool:
    return not fit.se > 1e-10 * abs(fit.effect)


def _side(ci: Interval) -> int:
    """Return 1 for an interval above zero, -1 for one below it, and 0 for one that holds it."""
    if ci.low > 0:
        return 1
    return -1 if ci.high < 0 else 0


def _robustness(findings: Findings, fit: Estimate) -> Iterator[str]:
    tables = [
        table for table in (findings.by_bounds, findings.by_bandwidth) if table is not None
    ]
    if not tables or not _side(fit.ci) or _noiseless(fit):
        return
    others = pd.concat(tables).drop("as reported").dropna(subset="ci_low")
    ends = zip(others["ci_low"], others["ci_high"], strict=True)
    same = sum(_side(Interval(*ci)) == _side(fit.ci) for ci in ends)
    share = "all" if same == len(others) else f"{same} of the"
    yield (
        f"The interval stays on its side of zero under {share} {len(others)} other bounds and "
        "bandwidths that were tried."
    )


def _assumptions(fit: Result, study: Study) -> str:
    designs, randomises = study.designs.values(), study.has_window
    needs = ["that missing subjects do not distort the comparison"]
    needs.append("that nobody's treatment affects another's outcome")
    if not randomises:
        needs.append("that nothing but the offer changes at the threshold")
    text = f"All of this assumes {', '.join(needs[:-1])}, and {needs[-1]}."
    if fit.take_up is not None:
        text += (
            " The effect on compliers also assumes that the offer matters only through "
            "take-up, and puts nobody off."
        )
    if isinstance(fit, Estimate):
        source = "a rule of thumb allows" if fit.rule_of_thumb else "the stated bounds allow"
        text += f" The intervals assume that the mean outcomes bend no faster than {source}."
    if all(design.window == (-math.inf, math.inf) for design in designs):
        return text
    beyond = (
        "for those who scored too high or too low for a lottery"
        if randomises
        else "at other scores"
    )
    return f"{text} Nothing here measures the effect {beyond}."
