"""Whether a column of chances in the table agrees with the design."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import pandas as pd

from ..analysis.allocation import rule_of
from ..analysis.estimation import average_over
from ..files.tables import matching_names
from ..inputs.checks import Floats
from ..inputs.messages import count, listing
from ..paper.design import is_random
from ..records.record import Record
from .audit import is_clear
from .columns import Columns
from .page import Alarm

_ESTIMATED = ("propensity", "propensity score", "prop score", "pscore")
_CHANCE_NAMES = ("probability", "prob", "chance", "p treat", "p treated", *_ESTIMATED)
_FAR = 4  # standard errors
_ROUNDED = 0.0051  # a chance may have been saved to two decimals
_CAUTION = 50  # a false refusal is this many times as rare as a false alarm


def check_chances(
    record: Record | None, table: pd.DataFrame, columns: Columns
) -> Iterator[str]:
    """Raise an alarm for a column of chances that is not the design's.

    Refuse one that differs between the arms in the window, since the estimates would be biased.
    """
    try:
        subjects = columns.assigned
    except ValueError:  # the estimates give the reason
        return
    for name, given, named in _candidates(record, table, columns):
        rows = subjects.assign(due=subjects["chance"], chance=given[subjects.index]).dropna()
        stated, due = rows["chance"].to_numpy(), rows["due"].to_numpy()
        wrong, by_rule = np.abs(stated - due) > _ROUNDED, ~is_random(due)
        # A column of another name counts if it is 0 and 1 just where the design is.
        alike = by_rule.any() and np.where(by_rule, stated == due, is_random(stated)).all()
        if not wrong.any() or not (named or alike):
            continue
        if record is None and _is_an_estimate(name, rows[~by_rule], due[~by_rule]):
            yield (
                f"In the window, the column {name!r} holds the shares that were in fact "
                "treated. It was taken for an estimate: the analysis uses the design's chances."
            )
            if not (wrong := wrong & by_rule).any():
                continue
        allocation = columns.allocation
        problem = (
            f"The column {name!r} contradicts the design in {count(wrong.sum(), 'row')}, where "
            f"it gives the chances {listing(np.unique(stated[wrong].round(3)).tolist(), 5)}."
        )
        if allocation.lottery is None:
            problem += f" The design gives {rule_of(allocation.design)}."
        else:
            where = np.searchsorted(allocation.rows, rows.index[wrong])
            problem += f" They belong to {listing(allocation.names_of(where))}."
        advice = "If the column is not the chance of treatment, leave it out of the table."
        plausible = _could_have_drawn(rows, columns)
        if plausible and _confounds(pd.Series(given, table.index, name=name), columns):
            raise ValueError(
                f"{problem} The treated had other chances than the controls, so comparing them "
                "would be biased. Pass every lottery's record, or a design for each label of "
                'strata=, with target="average". For an effect at a score, analyse each '
                f"cohort by itself, and pool the results. {advice}"
            )
        if named or plausible:
            yield Alarm(f"{problem} Check the design. {advice}")


def _is_an_estimate(name: object, rows: pd.DataFrame, due: Floats) -> bool:
    """Whether a column is named as a propensity score, and is each band's share treated."""
    shares = rows["treated"].groupby(due).transform("mean")
    named = any(matching_names([name], word) for word in _ESTIMATED)
    return named and due.size > 0 and np.allclose(rows["chance"], shares, 0, _ROUNDED)


def _candidates(
    record: Record | None, table: pd.DataFrame, columns: Columns
) -> Iterator[tuple[object, Floats, bool]]:
    """Yield each column that may hold chances, from 0 to 1, and whether its name says so."""
    recorded = [] if record is None else matching_names(table.columns, record.probability)
    known = recorded or [
        n for word in _CHANCE_NAMES for n in matching_names(table.columns, word)
    ]
    for name, column in table.items():
        unnamed = not recorded and column.dtype.kind == "f"
        if name in columns.names_in_use or not (name in known or unnamed):
            continue
        if column.dtype.kind == "O":
            column = column.astype(str).str.rstrip("% ")
        values = pd.to_numeric(column, errors="coerce").to_numpy(float, na_value=np.nan)
        if np.sum((values > 1) & (values < 100)) > np.sum(is_random(values)):
            values = values / 100
        # Any other value, such as a code of -99, is a gap.
        values = np.where((values >= 0) & (values <= 1), values, np.nan)
        if name in known or np.isin(values, (0, 1)).any():
            yield name, values, name in known


def _could_have_drawn(rows: pd.DataFrame, columns: Columns) -> bool:
    """Whether the share treated rises with the column as it would with a chance."""
    if (cluster := columns.clusters_of(rows.index.to_numpy())) is not None:
        rows = rows.assign(cluster=cluster).drop_duplicates(["cluster", "x", "chance"])
    rows = rows[rows["window"]]
    chance, offset = rows["chance"], rows["chance"] - rows["chance"].mean()
    miss = (offset * (rows["treated"] - chance)).sum()
    return bool(miss**2 <= _FAR**2 * (offset**2 * chance * (1 - chance)).sum() + _ROUNDED**2)


def _confounds(given: pd.Series, columns: Columns) -> bool:
    """Whether the arms differ clearly in their chances, after the analysis's adjustments."""
    with suppress(ValueError):  # an RDD has no window, and a covariate may be this column
        study = columns.with_outcome(given, received=False).study
        gap = average_over(study, 0.95, stratified=False).value
        return abs(gap.effect) > _ROUNDED and is_clear(gap, _CAUTION)
    return False
