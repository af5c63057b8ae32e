"""Each lottery of a study by itself: its rule, its counts and the effect of its offers."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..analysis.allocation import Lotteries, allocate, renumbered, split
from ..analysis.averaging import covered
from ..analysis.options import Options
from ..analysis.study import Study
from ..paper.design import Design
from .columns import Columns, analyse
from .subgroups import FEWEST

COUNTS = ["subjects", "entered", "won", "analysed"]


def each_lottery(
    lotteries: Lotteries, columns: Columns, options: Options, stratified: bool
) -> pd.DataFrame:
    subjects, study, size = columns.followed, columns.study, len(lotteries.designs)
    entered = subjects["window"]
    compared = study.rows[study.randomised if study.lottery is None else covered(study)]
    counts = [True, entered, entered & subjects["treated"], subjects.index.isin(compared)]
    table = pd.DataFrame(dict(zip(COUNTS, counts, strict=True)))
    table = (
        table.groupby(lotteries.codes[subjects.index]).sum().reindex(range(size), fill_value=0)
    )
    members = split(lotteries.codes[study.rows] + 1, size + 1)[1:]
    effects = [
        _effect(study.part(rows), design, options, stratified)
        for rows, design in zip(members, lotteries.designs.values(), strict=True)
    ]
    table = table.join(pd.DataFrame(effects, columns=["effect", "ci_low", "ci_high", "note"]))
    table.insert(0, "design", np.array([*lotteries.designs.values()], object))
    return table.set_axis(pd.Index([*lotteries.designs], name="lottery", tupleize_cols=False))


def _effect(part: Study, design: Design, options: Options, stratified: bool) -> dict[str, Any]:
    """Return what `average_effect` gives for the offer, from these rows alone."""
    if not part.randomised.any():
        return {"note": "Nobody who is analysed entered a lottery."}
    strata, cluster = (c if c is None else renumbered(c) for c in (part.strata, part.cluster))
    alone = replace(
        part, **vars(allocate(design, part.x, strata)), cluster=cluster, received=None
    )
    try:
        fit = analyse(alone, "average", options, stratified)
    except ValueError as error:
        return {"note": f"No estimate of its own. {error}"}
    if min(fit.n_treated, fit.n_control) < FEWEST:
        note = f"An arm has fewer than {FEWEST} subjects, which is too few for an interval."
        return {"effect": fit.effect, "note": note}
    return {"effect": fit.effect, "ci_low": fit.ci.low, "ci_high": fit.ci.high, "note": ""}
