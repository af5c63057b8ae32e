"""The lottery's record: what was drawn, for whom, and under which design.

`book/files.md` describes the format. Every format must stay readable for ever.
"""

from __future__ import annotations

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..inputs.messages import warn
from ..paper.design import Design
from .contents import Contents
from .recording import FORMAT, KIND
from .roster import Subject
from .tickets import digest
from .verification import verify_batches


@dataclass(frozen=True)
class Record(Contents):
    """A saved lottery, as `read_record` returns it.

    Attributes:
        design: The design, exactly as it was used.
        stratified: The option of that name in `write_assignment`. False for a public draw.
        id: The name of the column of identifiers, or None.
        score: The name of the column of scores.
        cluster: The name of the column of clusters, or None.
        strata: The name of the column of strata, a tuple of several names, or None.
        probability: The name of the column that holds each subject's chance of treatment.
        treated: The name of the column that holds each subject's arm.
        public_seed: The seed of a public draw, as it was hashed, or None.
        fingerprint: In that case, what `fingerprint` gives for its list and design.
        ticket: In that case, the name of the column of tickets.
        queue: In that case, the name of the column of places in the queue.
        seed: `rng`, if it was a whole number, or None.
        generator: If it was a Generator, the state of its bit generator before the draw.
        date: When the draw was made, in UTC.
        versions: The versions of this library, Python, NumPy and pandas.
        checksum: A hash of all of this, and of every subject's score and arm.

    In the book:
        The chapter "Holding the lottery".

    Example:
        >>> import pandas as pd
        >>> from lib import Design, read_record, write_assignment
        >>> applicants = pd.DataFrame({"id": range(101, 141), "score": range(50, 90)})
        >>> design = Design.from_window(60, 75)
        >>> offers = write_assignment(
        ...     applicants, "offers.csv", design, score="score", id="id",
        ...     public_seed="3 1 4 1 5 2 6 5 3 5", record="lottery.json",
        ... )
        >>> print(read_record("lottery.json").design)
        TBD: treat above 67.5, randomise within 7.5, p = 0.5
    """

    def verify(self, table: pd.DataFrame) -> None:
        """Raise a `ValueError` unless `table` holds the subjects as they were drawn.

        It names those who were added, removed, rescored, reassigned, or moved to another
        cluster or stratum. The table may have been sorted, given new columns, or saved by
        a spreadsheet. A warning says if labels have merged or digits are lost, which could
        hide a change.

        A public draw is held again. The record is refused unless its list gives its
        fingerprint and its seed gives its arms, and the table's tickets and queue are checked
        if it still has them. Compare `record.fingerprint` and `record.public_seed` with what
        was announced. A draw by `rng` is not repeated, since that would depend on NumPy's
        version.

        Args:
            table: A pandas or Polars table of everyone who was assigned.

        Returns:
            None.
        """
        warn(*verify_batches([self], table))


def read_record(path: str | Path) -> Record:
    """Read the record of a lottery, and refuse one that is damaged.

    Args:
        path: The file that `write_assignment` saved with `record=`.

    Returns:
        A `Record`, whose `Record.verify` checks a table against it.

    In the book:
        The chapter "Holding the lottery". The page "Files and values" gives the format.

    Example:
        >>> import pandas as pd
        >>> from lib import Design, read_record, write_assignment
        >>> applicants = pd.DataFrame({"id": range(101, 141), "score": range(50, 90)})
        >>> design = Design.from_window(60, 75)
        >>> offers = write_assignment(
        ...     applicants, "offers.csv", design, score="score", id="id",
        ...     public_seed="3 1 4 1 5 2 6 5 3 5", record="lottery.json",
        ... )
        >>> record = read_record("lottery.json")
        >>> record.public_seed
        '3 1 4 1 5 2 6 5 3 5'
        >>> record.verify(offers)  # silent, since nothing has changed
    """
    path = Path(path).expanduser()
    if not path.is_file():
        raise ValueError(f"There is no file at {path.resolve()}.")
    damaged = f"{path.name} is damaged, or is not a lottery record"
    try:
        content = json.loads(path.read_bytes())
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{damaged}: it is not valid JSON ({error}).") from None
    if not isinstance(content, dict) or content.get("kind") != KIND:
        raise ValueError(f"{damaged}: it does not give its kind as {KIND!r}.")
    version = content.get("format")
    if isinstance(version, int) and version > FORMAT:
        raise ValueError(
            f"{path.name} is in format {version}, which is newer than this library's format "
            f"{FORMAT}. Upgrade tiebreaker-book to read it."
        )
    checksum = content.pop("checksum", None)
    if checksum != digest(content):
        raise ValueError(
            f"{damaged}: its contents no longer match its checksum. Restore it from a copy."
        )
    try:
        design = content["design"] | {"radius": float(content["design"]["radius"])}
        design["bands"] = [(float(start), chance) for start, chance in design.get("bands", ())]
        subjects = [
            Subject(name, float(score), int(treated), tuple(groups))
            for name, score, treated, *groups in content["subjects"]
        ]
        columns = dict(content["columns"])
        if isinstance(columns["strata"], list):
            columns["strata"] = tuple(columns["strata"])
        return Record(
            Design(**design),
            **content["options"],
            **columns,
            **{key: content[key] for key in ("seed", "generator", "date", "versions")},
            **_public_fields(content, subjects),
            checksum=checksum,
            _subjects=subjects,
            _file=(path.absolute().parent.name, path.stem),
        )
    except (KeyError, TypeError, ValueError) as error:
        raise ValueError(f"{damaged}: a field is missing or wrong ({error}).") from None


def _public_fields(content: dict[str, Any], subjects: list[Subject]) -> dict[str, Any]:
    """Return a public draw's seed and fingerprint, if the record has any sign of one."""
    columns, keys = content["columns"], ("public_seed", "fingerprint")
    if "ticket" not in columns and not any(key in content for key in keys):
        return {}
    public = {key: content[key] for key in keys}
    if not all(isinstance(v, str) and v for v in (*public.values(), columns["id"])):
        raise ValueError("a public draw has a seed, a fingerprint and identifiers")
    labelled = np.size(columns["strata"] or []) + (columns["cluster"] is not None)
    if {len(s.groups) for s in subjects} != {labelled} or content["options"]["stratified"]:
        raise ValueError("its subjects or options are not those of a public draw")
    return public
