"""What the sections of a report say and show about the effects. `sections` has the checks."""

from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ..analysis.allocation import rule_of
from ..analysis.results import OPTIMAL, Result, format_number, format_p, span
from ..figures.plots import literal, plot_effect_curve
from . import cells
from .columns import Columns
from .each_lottery import COUNTS
from .findings import CURVE_POINTS, Findings, curve_at
from .outcomes import Outcome, take_up_by_arm
from .page import Facts, Small
from .pictures import picture, plot_at_each_score, plot_effects, plot_near
from .request import Request
from .sections import AT_A_SCORE, Blocks, cautions, failed_checks
from .wording import equality, targets

_MOST_DRAWN = 40  # lotteries in a picture
_FEW_SCORES = 40  # in a window, between which a line would pass through impossible ones
_EFFECTS = ["effect", "ci_low", "ci_high"]


def results(findings: Findings, request: Request) -> Blocks:
    assert findings.results is not None
    interval, offers, compliers = cells.interval(request.options.confidence_level), {}, {}
    for outcome in findings._outcomes:
        row, offer = findings.results.loc[[outcome.name]].iloc[0], outcome.offer
        name, unit = str(outcome.name), " points" if outcome.yes_or_no else ""
        p, adjusted = (
            "–" if np.isnan(v) else format_p(v) for v in row[["p_value", "p_adjusted"]]
        )
        offers[name] = {
            "controls' mean": outcome.level(outcome.control),
            "effect": format_number(offer.effect, offer) + unit,
            interval: span(offer.ci, offer),
            "p-value": p.replace("below", "<"),
            "adjusted": adjusted.replace("below", "<"),
            "analysed": f"{row['n']:,.0f}",
        }
        if outcome.fit.take_up:
            own = outcome.scaled(outcome.fit)
            size = format_number(own.effect, own) + unit if np.isfinite(own.ci.high) else "–"
            compliers[name] = {"effect": size, interval: span(own.ci, own)}
    if offers:
        yield f"The effect of being offered {request.treatment}, on each outcome."
        yield pd.DataFrame.from_dict(offers, orient="index")
        any_share = any(outcome.yes_or_no for outcome in findings._outcomes)
        points = " Points are percentage points." if any_share else ""
        yield Small(
            "Among several outcomes, one may show an effect by luck. The adjusted p-value "
            f"allows for that, by Holm's method, and the intervals do not.{points} The rest of "
            f"this page is about {findings.results.index[0]}, the primary outcome, unless it "
            "says otherwise."
        )
    if compliers:
        yield f"The effect of {request.treatment} itself, on the compliers."
        yield pd.DataFrame.from_dict(compliers, orient="index")
    yield from failed_checks(findings, "results")


def lotteries(findings: Findings, columns: Columns, request: Request) -> Blocks:
    assert request.lotteries is not None
    designs, level = request.lotteries.designs.items(), request.options.confidence_level
    if findings.lotteries is not None and findings.average is not None:
        outcome = _primary(findings, findings.average)
        table, whole = findings.lotteries, outcome.offer
        total = [[*table[COUNTS].sum(), whole.effect, *whole.ci]]
        rows = table[COUNTS].join(table[_EFFECTS] * outcome.scale).to_numpy(float)
        names = [*map(cells.name_of, table.index), "All together"]
        both = pd.DataFrame(np.r_[rows, total], names, COUNTS + _EFFECTS)
        yield (
            "This table counts those who entered each lottery, those who won an offer in it, "
            "and the entrants who are analysed. The effect is that of the offer on "
            f"{outcome.name}{_in_points(outcome)}."
        )
        counts = cells.shown(both, names, dict.fromkeys(COUNTS[1:], ",.0f"))
        yield counts.assign(**cells.effects(both, whole, level))
        yield from cells.footnotes(table.index, table["note"])
        if len(table) <= _MOST_DRAWN:
            yield picture(
                partial(
                    plot_effects, {"": both}, f"effect of the offer{_in_points(outcome)}", ""
                ),
                f"The effect of each lottery's offers, with its {cells.interval(level)}. Small "
                "lotteries can differ widely by luck, so do not rank them by this. To test "
                "whether sites differ, name their column with by=.",
            )
    if columns.allocation.lottery is None and columns.strata is None:
        yield Small(
            "These draws share one design, so the total treats them as one lottery. If they "
            "are different sites or years, name that column with strata=, which may shorten "
            "its interval."
        )
    yield Facts("Each lottery's rule", [(cells.name_of(k), rule_of(d)) for k, d in designs])
    yield from failed_checks(findings, "lotteries")


def _primary(findings: Findings, fit: Result) -> Outcome:
    """Return the first outcome, with this result in place of the one that was asked for."""
    return replace(findings._outcomes[0], fit=fit)


def _in_points(outcome: Outcome) -> str:
    return ", in percentage points" if outcome.yes_or_no else ""


def _details(findings: Findings, fit: Result) -> Blocks:
    """List a result's facts, less those that the sources or the notes give if they matter."""
    elsewhere = ("Design", "Largest share of the weight")
    yield Facts(fit._title(), [row for row in fit._rows() if row[0] not in elsewhere])
    if findings._outcomes[0].yes_or_no:
        yield Small("These effects are shares, so that 0.01 is one percentage point.")


def window(findings: Findings, columns: Columns, request: Request) -> Blocks:
    if findings.average is not None:
        yield from _details(findings, findings.average)
    yield from failed_checks(findings, "average")
    if not request.average:
        yield from _curve(findings, columns, request)


def _curve(findings: Findings, columns: Columns, request: Request) -> Blocks:
    if findings.curve is not None:
        curve, study, name = findings.curve, columns.study, columns.x.name
        scores = np.unique(study.x[study.randomised])
        if scores.size > _FEW_SCORES:

            def draw(ax: Axes) -> None:
                plot_effect_curve(curve, ax=ax).set(xlabel=literal(name), xlim=scores[[0, -1]])

            caption = "The band holds at each score, not at all at once."
            yield picture(draw, f"The effect across the window. {caption}")
        elif scores.size > 1:
            chosen = scores[
                np.unique(np.linspace(0, scores.size - 1, CURVE_POINTS).astype(int))
            ]
            with suppress(ValueError):  # no score has a fit, and the estimate gives the reason
                points = curve_at(chosen, study, request.options).value
                yield picture(
                    partial(plot_at_each_score, points, name),
                    "The effect at scores in the window, where it can be bounded. Each "
                    "interval holds by itself, and not all at once.",
                )
    yield from failed_checks(findings, "curve")


def at_a_score(findings: Findings, columns: Columns, request: Request) -> Blocks:
    """If the average is the target, this gathers all that concerns a single score."""
    if columns.allocation.lottery is not None:
        yield (
            "The lotteries have different rules, so they share no one score at which to "
            "estimate the effect. For that, report on each by itself, and combine the results "
            "with pool."
        )
    if (fit := findings.estimate) is not None:
        yield from _details(findings, fit)
        caption = "Mean outcomes by arm, in bins of the score. "
        if fit.kernel == OPTIMAL:
            caption += "The arrow is the estimated effect of the offer."
        else:
            caption += "The gap between the two local lines is the effect of the offer."
        if fit.n_strata and columns.allocation.bands is not None:
            caption += " Each band has a level of its own."
        if fit.covariates or (fit.n_strata and columns.allocation.strata is not None):
            caption += " The dots are not adjusted for covariates or strata."
        yield picture(lambda ax: plot_near(fit, columns, "y", ax), caption)
    yield from failed_checks(findings, "estimate")
    if request.average:
        yield from _curve(findings, columns, request)
        yield from _take_up(findings, columns, request, ["estimate"])
        yield from _subgroups(findings, request, ["estimate"])
        yield from cautions(findings, AT_A_SCORE)


def take_up(findings: Findings, columns: Columns, request: Request) -> Blocks:
    yield from _take_up(findings, columns, request, _in_view(request))
    yield from failed_checks(findings, _in_view(request)[0])


def _in_view(request: Request) -> list[str]:
    return ["average"] if request.average else ["estimate", "average"]


def _take_up(
    findings: Findings, columns: Columns, request: Request, kinds: list[str]
) -> Blocks:
    if "received" not in columns.roles:
        return
    for place, fit in targets(findings, kinds).values():
        gap = fit.take_up
        assert gap is not None
        offered, controls = take_up_by_arm(fit, columns.study)
        text = (
            f"{place.capitalize()}, {offered:.0%} of those who were offered "
            f"{request.treatment} took it up, and so did {controls:.0%} of the controls. We "
            f"estimate that the offer changed take-up by {100 * gap.effect:z.1f} percentage "
            f"points ({cells.interval(fit.confidence_level)} {100 * gap.ci.low:z.1f} to "
            f"{100 * gap.ci.high:z.1f})."
        )
        if gap.se > 1e-12:
            text += f" The first-stage F statistic is {(gap.effect / gap.se) ** 2:,.1f}."
        if np.isinf(fit.ci.high):
            text += " That is too weak to bound the effect on compliers."
        yield text
    if "estimate" in kinds and (main := findings.estimate) is not None:
        caption = "Take-up by arm, in bins of the score. The lines are local fits to take-up."
        yield picture(lambda ax: plot_near(main, columns, "received", ax), caption)


def subgroups(findings: Findings, request: Request) -> Blocks:
    yield from _subgroups(findings, request, _in_view(request))
    if "subgroups" not in findings.failures and not targets(findings, _in_view(request)):
        yield "There is no estimate to split."
    yield from failed_checks(findings, "subgroups")


def _subgroups(findings: Findings, request: Request, kinds: list[str]) -> Blocks:
    if (split := findings.subgroups) is None:
        return
    level, tables, whose = request.options.confidence_level, {}, ""
    for kind, (place, overall) in targets(findings, kinds).items():
        outcome, table = _primary(findings, overall), split.table.loc[[kind]].droplevel(0)
        tables[place] = scaled = table[_EFFECTS].astype(float) * outcome.scale
        whose = "on compliers" if overall.take_up else "of the offer"
        yield f"The effect {whose} {place}, by {split.by}{_in_points(outcome)}."
        renamed = table.rename(columns={"n_treated": "treated", "n_control": "control"})
        counts = cells.shown(
            renamed, table.index, dict.fromkeys(["treated", "control"], ",.0f")
        )
        yield counts.assign(**cells.effects(scaled, outcome.scaled(overall), level))
        yield from cells.footnotes(table.index, table["note"])
        yield f"These effects {equality(split.p_equal[kind])}"
    if any(table["effect"].count() for table in tables.values()):
        yield picture(
            partial(plot_effects, tables, f"effect {whose}{_in_points(outcome)}", split.by),
            f"Each subgroup's effect and its {cells.interval(level)}. One interval may hold "
            "zero and another not, and yet the two effects be equal: read the test.",
        )


def sensitivity(findings: Findings) -> Blocks:
    if (fit := findings.estimate) is None:
        yield "There is no estimate at one score to vary."
        return
    optimal, outcome = fit.kernel == OPTIMAL, _primary(findings, fit)
    other = "Optimal weights have no bandwidth, so here is a triangular kernel at several"
    for table, text in (
        (findings.by_bounds, "The estimate under other bounds on the outcome's curvature"),
        (findings.by_bandwidth, other if optimal else "The estimate at other bandwidths"),
    ):
        if table is not None:
            yield f"{text}{_in_points(outcome)}."
            reach = "reach" if optimal and table is findings.by_bounds else "bandwidth"
            widths = cells.shown(
                table.assign(reach=table["bandwidth"]), table.index, {reach: ".4g"}
            )
            scaled = table[_EFFECTS] * outcome.scale
            yield widths.assign(
                **cells.effects(scaled, outcome.scaled(fit), fit.confidence_level)
            )
            yield from cells.footnotes(table.index, table["note"])
    if fit.rule_of_thumb and findings.by_bandwidth is not None:
        yield Small("The rule of thumb finds new bounds for each bandwidth.")
    yield from failed_checks(findings, "by_bounds", "by_bandwidth")
