"""A report's opening: one effect in one sentence and one picture, and then its conditions."""

import math
from collections.abc import Iterator, Sequence
from functools import partial

import pandas as pd

from ..analysis.averaging import in_a_lone_band
from ..analysis.intervals import Interval
from ..analysis.results import Effect, Estimate, Result, format_number, span
from ..analysis.study import Study
from .audit import Columns
from .findings import Findings
from .page import Alarm, Block, Lead
from .pictures import picture, plot_answer


def answer(
    found: Findings, columns: Columns, average: bool, alarms: Sequence[Block]
) -> Iterator[Block]:
    """Lead with the effect that was asked for, or else with the other, if there is one."""
    wanted, other = (found.estimate, found.average)[:: -1 if average else 1]
    if (fit := wanted or other) is None:
        yield Lead("The study gives no estimate, for the reasons below.")
        yield from alarms
        return
    score, outcome = columns.x.name, str(columns.y.name)
    if isinstance(fit, Estimate):
        scores = fit.at, fit.at
        who = f"For subjects whose {score} is {fit.at:.10g}"
        where = "at the score that it is for"
    else:
        scores, but = _covered(fit, columns.study)
        ends = " to ".join(dict.fromkeys(f"{end:.10g}" for end in scores))
        who = f"On average for subjects in the lottery ({score} {ends}{but})"
        where = "on average over the shaded scores"
    offer, level = fit.intent_to_treat or fit, fit.confidence_level
    obstacle = _obstacle(fit)
    complied = fit.take_up is not None and not obstacle
    shown, cause = (fit, "taking it") if complied else (offer, "being assigned to treatment")
    if complied:
        who += " and" * isinstance(fit, Estimate) + " who take the treatment only if assigned"
    doubt = f", but {'a check' if len(alarms) == 1 else 'several checks'} below failed"
    if wanted is None:
        doubt = ", but that is not the effect that was asked for, which could not be computed"
    yield Lead(f"{who}, {_claim(cause, outcome, shown, level)}{doubt if alarms else ''}.")
    whose = f"The effect of {'taking the treatment' if complied else 'assignment'}"
    yield picture(
        partial(plot_answer, shown, scores, whose, columns),
        f"The estimate and its {100 * level:g}% interval, {where}. {_meaning(shown)}",
    )
    yield from [*alarms, *obstacle] or [
        "No check of the assignment or of the subjects raised an alarm."
    ]
    if complied:
        yield (
            "The effect of the assignment itself, whether or not it was followed, is "
            f"{format_number(offer.effect, offer)} ({span(offer.ci, offer)})."
        )
    if isinstance(fit, Estimate):
        yield from _robustness(found, fit)
    yield _assumptions(fit)
    if found.notes.get("estimate") or found.notes.get("average"):
        yield "Read the notes and warnings before you quote a figure."


def _covered(fit: Result, study: Study) -> tuple[tuple[float, float], str]:
    """Return the range of the scores in an average, and words for any that it leaves out."""
    inside, but = study.randomised, ""
    if fit.n_strata and (lone := in_a_lone_band(study)).any():
        inside, but = inside & ~lone, ", leaving out any band that has outcomes in one arm only"
    return (float(study.x[inside].min()), float(study.x[inside].max())), but


def _obstacle(fit: Result) -> list[Alarm]:
    """Say why the effect of taking the treatment cannot be the answer, if it cannot."""
    if fit.take_up is None or (math.isfinite(fit.ci.high) and fit.take_up.effect > 0):
        return []
    if math.isfinite(fit.ci.high):
        return [Alarm("Being assigned lowered take-up. Check how received= is coded.")]
    return [
        Alarm(
            "The assignment's effect on take-up cannot be told from zero, so the study cannot "
            "bound the size of the effect of taking the treatment."
        )
    ]


def _claim(cause: str, outcome: str, fit: Effect | Result, level: float) -> str:
    interval = f"{100 * level:g}% interval"
    if _noiseless(fit):
        return f"the estimated effect of {cause} on {outcome} is {fit.effect:z.4g}"
    if side := _side(fit.ci):
        verb, of = ("raised", "") if side > 0 else ("lowered", " for the change")
        size = format_number(abs(fit.effect), fit)
        return (
            f"we estimate that {cause} {verb} {outcome} by {size} "
            f"({interval}{of} {span(fit.ci, fit)})"
        )
    return (
        f"the study does not show whether {cause} raised or lowered {outcome}: the estimate is "
        f"{format_number(fit.effect, fit)} ({interval} {span(fit.ci, fit)})"
    )


def _meaning(fit: Effect | Result) -> str:
    if _noiseless(fit):
        return "The outcome shows no noise, so check that it is the right column."
    if _side(fit.ci):
        return "The interval excludes zero, so chance alone is an unlikely explanation."
    return "The interval includes zero, which is not to say that there is no effect."


def _noiseless(fit: Effect | Result) -> bool:
    return not fit.se > 1e-10 * abs(fit.effect)


def _side(ci: Interval) -> int:
    return int(ci.low > 0) - int(ci.high < 0)


def _robustness(found: Findings, fit: Estimate) -> Iterator[str]:
    tables = [table for table in (found.by_bounds, found.by_bandwidth) if table is not None]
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


def _assumptions(fit: Result) -> str:
    needs = ["that missing subjects do not distort the comparison"]
    needs.append("that nobody's treatment affects another's outcome")
    if not fit.design.radius:
        needs.append("that nothing but the treatment changes at the threshold")
    if fit.take_up is not None:
        needs.append("that the assignment matters only through take-up")
        needs.append("that it puts nobody off the treatment")
    text = f"All of this assumes {', '.join(needs[:-1])}, and {needs[-1]}."
    if isinstance(fit, Estimate):
        source = "a rule of thumb allows" if fit.rule_of_thumb else "the stated bounds allow"
        text += f" It also assumes that the mean outcomes bend no faster than {source}."
    if fit.design.window == (-math.inf, math.inf):
        return text
    beyond = "outside the window" if fit.design.radius else "at other scores"
    return f"{text} Nothing here measures the effect {beyond}."
