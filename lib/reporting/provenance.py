"""Whether the columns that a report analyses are those of the lottery that was held."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..analysis.estimation import average_effect
from ..files.tables import get_column, labels, match_name, matching_names
from ..inputs.checks import Floats
from ..inputs.messages import count, listing
from ..paper.design import as_drawn, chances, is_random
from ..records.record import Record, read_record
from ..records.verification import in_order, verify_batches
from .audit import Columns, is_clear, listen
from .page import Alarm

_ESTIMATED = ("propensity", "propensity score", "prop score", "pscore")
_CHANCE_NAMES = ("probability", "prob", "chance", "p treat", "p treated", *_ESTIMATED)
_FAR = 4  # standard errors
_ROUNDED = 0.0051  # a chance may have been saved to two decimals
_CAUTION = 50  # a false refusal is this many times as rare as a false alarm


def recorded_strata(
    record: Record, table: pd.DataFrame, covariates: dict[str, pd.Series]
) -> list[pd.Series]:
    """Return the record's strata, unless a covariate's indicators already stand for them."""
    names = [record.strata] if isinstance(record.strata, str) else record.strata or []
    try:
        strata = [_codes(table, name) for name in names]
    except ValueError:  # a column is gone, and the check against the record says so
        return []
    same = covariates.get(str(strata[0].name)) if len(strata) == 1 else None
    is_category = same is not None and (same.dtype.kind == "O" or same.nunique() == 2)
    return [] if is_category else strata


def _codes(table: pd.DataFrame, name: str) -> pd.Series:
    """Number a recorded column's labels. Each subject had one, even if it reads as a gap."""
    column = get_column(table, name)
    return pd.Series(pd.Index(labels(column)).factorize()[0], column.index, name=column.name)


def as_records(given: Any) -> list[Record]:
    """Return the records of a study's batches, earliest first, from one or from several."""
    several = given if isinstance(given, list | tuple) else [] if given is None else [given]
    records = [read_record(r) if isinstance(r, str | Path) else r for r in several]
    if given is not None and not (records and all(isinstance(r, Record) for r in records)):
        raise ValueError(
            "record must be a path, a result of read_record, or a list of those; got "
            f"{given!r}."
        )
    return in_order(records)


def _described(record: Record) -> str:
    if record.public_seed is None:
        how = "" if record.seed is None else f", with seed {record.seed}"
    else:
        how = (
            f", with the public seed “{record.public_seed}”, from the list with the "
            f"fingerprint {record.fingerprint}. Compare both with what was announced"
        )
    return f"The lottery was drawn at {record.date}{how}. Its checksum is {record.checksum}."


def check_record(records: list[Record], table: pd.DataFrame, columns: Columns) -> Iterator[str]:
    design = columns.design
    if not records:
        if design.radius:
            yield "The table was not checked against a record of the lottery: none was given."
        return
    yield from map(_described, records)
    record = records[0]
    if as_drawn(record.design) != as_drawn(design):
        yield Alarm(f"The design, {design!r}, is not the recorded one, {record.design!r}.")
    # The record vouches for the analysis, so check the columns in use, whatever their names.
    analysed, swaps = table.copy(deep=False), ""
    for name, column in ((record.score, columns.x), (record.treated, columns.roles["treated"])):
        namesakes = matching_names(table.columns, name)
        if not namesakes or (own := match_name(table.columns, name)) != column.name:
            analysed[own if namesakes else name] = column
            swaps += f" The column {column.name!r} is analysed as the record's {name!r}."
    try:
        _, notes = listen(verify_batches, records, analysed)
    except ValueError as error:
        added = "added" in getattr(error, "differences", ())
        late = "\nIf those added came in a later batch, pass a list of every record." * added
        yield Alarm(f"The check against the record failed.{swaps} {error}{late}")
        return
    but = ", as far as can be told" if notes else ""
    which = "that record" if len(records) == 1 else "those records"
    yield f"The table holds the subjects, scores and arms in {which}{but}.{swaps}"
    if any(record.public_seed for record in records):
        where = "" if len(records) == 1 else " in each public batch"
        yield f"Drawing again from the public seed gives the same arms{where}."
    yield from notes
    if record.cluster is not None:
        yield from _check_clusters(record.cluster, len(records) > 1, table, columns)


def _check_clusters(
    name: str, in_batches: bool, table: pd.DataFrame, columns: Columns
) -> Iterator[Alarm]:
    """Check that the clusters that were drawn are whole in their arms, and in the analysis."""
    drawn = _codes(table, name).to_numpy()
    if in_batches:
        arms = pd.Series(labels(columns.roles["treated"]))
        if split := (arms.groupby(drawn).nunique() > 1).sum():
            yield Alarm(
                f"Several batches drew the same {name!r}, and that put "
                f"{count(split, 'cluster')} in both arms. If a cluster shares its treatment, "
                "the arms are no longer apart."
            )
    if columns.clusters.groupby(drawn[columns.clusters.index]).nunique().max() > 1:
        yield Alarm(
            f"The lottery drew each {name!r} whole, but the clusters in use, "
            f"{columns.roles['cluster'].name!r}, split some. The intervals may be too short."
        )


def check_chances(
    record: Record | None, table: pd.DataFrame, columns: Columns
) -> Iterator[str]:
    """Raise an alarm for a column of chances that is not the design's.

    Refuse one that differs between the arms in the window, since the estimates would be biased.
    """
    design = columns.design if record is None else record.design
    try:
        subjects = columns.assigned
    except ValueError:  # the estimates give the reason
        return
    for name, given, named in _candidates(record, table, columns):
        rows = subjects.assign(chance=given[subjects.index]).dropna()
        stated, due = rows["chance"].to_numpy(), chances(design, rows["x"].to_numpy())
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
        problem = (
            f"The column {name!r} contradicts the design in {count(wrong.sum(), 'row')}, where "
            f"it gives the chances {listing(np.unique(stated[wrong].round(3)).tolist(), 5)} "
            f"({design})."
        )
        advice = "If the column is not the chance of treatment, leave it out of the table."
        plausible = _could_have_drawn(rows, columns)
        if plausible and _confounds(given, columns):
            raise ValueError(
                f"{problem} The treated had other chances than the controls, so comparing them "
                "would be biased. Analyse each cohort with its own design, and combine the "
                f"results with pool. {advice}"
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
    if (cluster := columns.clusters_of(rows.index)) is not None:
        rows = rows.assign(cluster=cluster).drop_duplicates(["cluster", "x", "chance"])
    rows = rows[rows["window"]]
    chance, offset = rows["chance"], rows["chance"] - rows["chance"].mean()
    miss = (offset * (rows["treated"] - chance)).sum()
    return bool(miss**2 <= _FAR**2 * (offset**2 * chance * (1 - chance)).sum() + _ROUNDED**2)


def _confounds(given: Floats, columns: Columns) -> bool:
    """Whether the arms differ clearly in their chances, after the analysis's adjustments."""
    roles = columns.only("treated", "cluster", "weights", "strata", "covariates")
    chance = pd.Series(given, columns.x.index)
    with suppress(ValueError):  # an RDD has no window, and a covariate may be this column
        gap, _ = listen(average_effect, columns.x, chance, columns.design, **roles)
        return abs(gap.effect) > _ROUNDED and is_clear(gap, _CAUTION)
    return False
