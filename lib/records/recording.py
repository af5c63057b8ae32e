"""Writing a lottery's record. `book/files.md` describes the format, and `record` reads it."""

import json
import platform
from datetime import UTC, datetime
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._version import __version__
from ..inputs.checks import Seed
from ..inputs.messages import warn
from ..paper.design import Design
from .entrants import Entrants
from .roster import Subject, notes_on_ties
from .tickets import design_as_json, digest, fingerprint_of

FORMAT = 2  # the newest; a record is written in the oldest that can hold it
KIND = "tie-breaker lottery record"


def describe_seed(rng: Seed | None, generator: np.random.Generator) -> dict[str, Any]:
    """Return what it takes to draw again. Call this before the draw moves `generator` on."""
    if isinstance(rng, int | np.integer):
        return {"seed": int(rng), "generator": None}
    state = json.dumps(generator.bit_generator.state, default=lambda array: array.tolist())
    return {"seed": None, "generator": json.loads(state)}


def record_text(
    entrants: Entrants,
    treated: NDArray[np.int_],
    design: Design,
    columns: dict[str, Any],
    source: dict[str, Any],
    stratified: bool,
) -> str:
    """Return the record of a draw as JSON, with one line for each subject."""
    names = entrants.ids or range(1, treated.size + 1)
    groups = [column for column in (entrants.clusters, *entrants.strata) if column]
    rows = list(zip(names, entrants.x.tolist(), treated.tolist(), *groups, strict=True))
    if entrants.ids is None:
        subjects = [Subject(i, x, arm, tuple(rest)) for i, x, arm, *rest in rows]
        warn(*notes_on_ties(subjects, design))
    if public := "public_seed" in source:
        source = source | {"fingerprint": fingerprint_of(entrants, design)}
    head = {
        "kind": KIND,
        "format": 2 if public or design.bands or len(entrants.strata) > 1 else 1,
        "date": datetime.now(UTC).isoformat(timespec="seconds"),
        "design": design_as_json(design),
        **source,
        "options": {"stratified": stratified},
        "columns": columns,
        "versions": package_versions(),
    }
    head["checksum"] = digest(head | {"subjects": rows})
    opening = json.dumps(head, ensure_ascii=False, indent=2).removesuffix("\n}")
    encode = json.JSONEncoder(ensure_ascii=False, allow_nan=False).encode
    lines = ",\n    ".join(map(encode, rows))
    return f'{opening},\n  "subjects": [\n    {lines}\n  ]\n}}\n'


def package_versions() -> dict[str, str]:
    return {
        "tiebreaker-book": __version__,
        "python": platform.python_version(),
        "numpy": np.__version__,
        "pandas": pd.__version__,
    }
