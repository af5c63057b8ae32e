"""The assignment file: the reader's table, with who was drawn for treatment."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..files.tables import as_frame, matching_names, name_key
from ..inputs import checks
from ..inputs.checks import UNSTATED, Floats, Seed, Unstated
from ..inputs.columns import check_in_range
from ..inputs.messages import count, warn
from ..paper.design import (
    Design,
    chances,
    check_design,
    is_random,
    warn_of_one_arm,
    warn_of_overrun,
)
from . import tickets
from .entrants import Checked, check_entrants
from .recording import describe_seed, record_text
from .saving import check_target, save_together
from .spreadsheets import write_table

_NEW_COLUMNS = ("probability", "treated", "ticket", "queue")
_NO_RNG: Any = Unstated("None")  # rng=None has always asked NumPy for a fresh seed
_GUESSABLE = 20  # digits in the number of lists that someone might try


def fingerprint(
    table: pd.DataFrame,
    design: Design,
    *,
    score: str,
    id: str,
    cluster: str | None = None,
    strata: str | Sequence[str] | None = None,
) -> str:
    """Commit to a list and a design, with a hash to publish before the seed is made.

    It changes with any identifier, score, cluster or stratum, or any argument of the design. It
    ignores the order of the rows, the names of the columns, and all other columns.

    No score can be read from it. But someone who knows all the rest can try every value of a
    few scores, so a short list gets a warning.

    The arguments are checked as `write_assignment` checks them, so a fault in the list shows
    while it can still be mended.

    Args:
        table: A pandas or Polars table with one row per subject.
        design: The design that the draw will follow.
        score: The name of the column of scores.
        id: The column that identifies a subject.
        cluster: The column of groups that are drawn whole.
        strata: The column of groups that each hold their own lottery, or a list of such
            columns.

    Returns:
        The hash, as 64 hex digits.

    In the book:
        The chapter "Holding the lottery". The page "The public draw" gives the exact rule.

    Example:
        >>> import pandas as pd
        >>> from lib import Design, fingerprint
        >>> applicants = pd.DataFrame({"id": range(101, 141), "score": range(50, 90)})
        >>> design = Design.from_window(60, 75)
        >>> fingerprint(applicants, design, score="score", id="id")
        'f577b7f1061f7390b5f7fe03f98b7f3f6b46439f2fe33c50b46cbc1e723a086f'
    """
    design = check_design(design)
    entrants = check_entrants(as_frame(table), score, id, cluster, strata, public=True)
    warn_of_one_arm(design, entrants.x, chances(design, entrants.x))
    scores, values = len(set(entrants.units)), max(np.unique(entrants.x).size, 2)
    if scores * math.log10(values) < _GUESSABLE:
        warn(
            f"This list has only {count(scores, 'score')}, which someone who knows the "
            "identifiers might find by trying values until the fingerprint matches. If scores "
            "are private, give it to an auditor, and do not publish it."
        )
    return tickets.fingerprint_of(entrants, design)


def write_assignment(
    table: pd.DataFrame,
    path: str | Path,
    design: Design,
    *,
    score: str,
    rng: Seed | None = _NO_RNG,
    stratified: bool = UNSTATED,
    overwrite: bool = False,
    names: tuple[str, ...] = ("probability", "treated"),
    id: str | None = None,
    cluster: str | None = None,
    strata: str | Sequence[str] | None = None,
    record: str | Path | None = None,
    public_seed: str | None = None,
) -> pd.DataFrame:
    """Draw the assignment, and save `table` with new columns for it.

    Give exactly one of `public_seed` and `rng`. A public draw shows that nobody picked the
    result, but not that the scores were honest.

    Args:
        table: A pandas or Polars table with one row per subject. Every row and column is
            kept, in order.
        path: An .xlsx, .csv or .tsv file. Prefer .xlsx for a spreadsheet, which would
            show a text file's 007 as 7. In a text file, a cell that could run as a
            formula gets a leading apostrophe, which `read_table` takes off again.
        design: The design to follow.
        score: The name of the column of scores.
        rng: A seed or a Generator, for a draw by NumPy. Each batch of applicants needs a
            new seed.
        stratified: With `rng`, as in `Design.assign`. A public draw has no blocks of
            neighbouring scores, so leave it out.
        overwrite: Whether existing files may be replaced. They keep their permissions, and
            one that is read-only is refused.
        names: What to call the chance of treatment and the assignment (1 or 0). A public
            draw may have two more, for the ticket and the queue.
        id: The column that identifies a subject. A repeated or missing identifier is
            refused, and the draw does not depend on the order of the rows.
        cluster: The column of groups that are drawn whole, as in `Design.assign`.
        strata: The column of groups that each hold their own lottery, likewise. With a
            list of columns, each combination of their labels is a stratum.
        record: A .json file in which to record the lottery, for `read_record`. Either
            both files are written, or neither is.
        public_seed: Text that was made in public after `fingerprint` was published, for a
            draw that anyone can repeat. It needs `id`. It also adds each subject's `ticket`,
            and their place in their group's `queue`, from 1, which is empty outside the window.

    Returns:
        The DataFrame that was saved.

    In the book:
        The chapter "Holding the lottery". The page "The public draw" gives the exact rule.

    Example:
        >>> import pandas as pd
        >>> from lib import Design, write_assignment
        >>> applicants = pd.DataFrame({"id": range(101, 141), "score": range(50, 90)})
        >>> design = Design.from_window(60, 75)
        >>> offers = write_assignment(
        ...     applicants, "offers.csv", design, score="score", id="id",
        ...     public_seed="3 1 4 1 5 2 6 5 3 5", record="lottery.json",
        ... )
        >>> offers.loc[9:12, ["id", "score", "probability", "treated", "queue"]]
             id  score  probability  treated  queue
        9   110     59          0.0        0    NaN
        10  111     60          0.5        1    6.0
        11  112     61          0.5        0   13.0
        12  113     62          0.5        0   14.0
    """
    public = public_seed is not None
    neither = rng is _NO_RNG and not public
    if neither or (public and rng is not _NO_RNG and rng is not None):
        raise ValueError(
            "Give exactly one of public_seed=, for a draw that anyone can check, and rng=, for "
            "a draw by NumPy."
        )
    stratified = checks.in_blocks(stratified, "public_seed=" if public else None)
    path = Path(path).expanduser()
    suffix = checks.choice(path.suffix, "file type", (".xlsx", ".csv", ".tsv"))
    overwrite = checks.flag(overwrite, "overwrite")
    target = check_target(path, overwrite)
    record = None if record is None else _record_target(record, target, overwrite)
    result, design = as_frame(table), check_design(design)
    added = _new_names(result, names, public)
    entrants = check_entrants(result, score, id, cluster, strata, public=public)
    chance = chances(design, entrants.x)
    if public:
        seed = tickets.check_seed(public_seed)
        drawn, source = _draw_in_public(entrants, design, chance, seed)
    else:
        drawn, source = _draw_by_numpy(entrants, design, chance, rng, stratified)
    for name, column in zip(added.values(), (chance, *drawn), strict=True):
        result[name] = column

    writers: dict[Path, Callable[[Path], object]] = {}
    if record is not None:
        columns = entrants.columns | {role: str(name) for role, name in added.items()}
        text = record_text(entrants, drawn[0], design, columns, source, stratified)
        writers[record] = lambda draft: draft.write_bytes(text.encode())
    writers[target] = lambda draft: write_table(result, draft, suffix)
    save_together(writers, overwrite)
    return result


def _draw_in_public(
    entrants: Checked, design: Design, chance: Floats, seed: str
) -> tuple[list[Any], dict[str, Any]]:
    """Return the new columns after the chance, and what a record needs to draw them again."""
    drawn = tickets.draw(entrants, design, seed)
    treated, queue = np.array(drawn.treated), np.array(drawn.queue)
    warn_of_one_arm(design, entrants.x, chance)
    if entrants.clusters:
        warn_of_overrun(design, treated, chance)
    source = {"seed": None, "generator": None, "public_seed": seed}
    places = queue if queue.all() else np.where(queue, queue, np.nan)  # as a file reads back
    return [treated, drawn.tickets, places], source


def _draw_by_numpy(
    entrants: Checked, design: Design, chance: Floats, rng: Seed | None, stratified: bool
) -> tuple[list[Any], dict[str, Any]]:
    if not is_random(chance).any():  # a late batch may lie in one half of the window
        check_in_range(entrants.x, design.threshold)
    order, generator = entrants.order(), checks.generator(rng)
    source = describe_seed(rng, generator)
    seed = source["seed"]
    cluster, strata = entrants.cluster_codes, entrants.stratum_codes
    treated = np.empty(len(order), int)
    treated[order] = design.assign(
        entrants.x[order],
        rng=generator if seed is None else seed,  # which warns of a small batch
        stratified=stratified,
        cluster=None if cluster is None else cluster[order],
        strata=None if strata is None else strata[order],
    )
    return [treated], source


def _new_names(table: pd.DataFrame, names: tuple[str, ...], public: bool) -> dict[str, str]:
    """Return the name of each column that the draw adds, by role."""
    roles = _NEW_COLUMNS if public else _NEW_COLUMNS[:2]
    chosen = (*names, *roles[len(names) :])
    distinct = set(map(name_key, chosen) if public else chosen)
    wanted = (
        "column names, or four with the ticket's and the queue's" if public else "column names"
    )
    if len(names) not in (2, len(roles)) or len(distinct) < len(roles):
        raise ValueError(f"names must be two different {wanted}; got {names!r}.")
    for name in chosen:
        if taken := matching_names(table.columns, name):
            raise ValueError(
                f"The table already has a column {taken[0]!r}. If it is not an earlier "
                f"assignment, pass names= with other names for the new columns, {roles}."
            )
    return dict(zip(roles, chosen, strict=True))


def _record_target(record: str | Path, assignment: Path, overwrite: bool) -> Path:
    if not isinstance(record, str | Path):
        raise ValueError(f"record must be a path, such as 'lottery.json'; got {record!r}.")
    target = check_target(Path(record).expanduser(), overwrite)
    if target == assignment:
        raise ValueError("The record needs a file of its own, such as 'lottery.json'.")
    return target
