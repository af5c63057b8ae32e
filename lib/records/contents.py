"""What a lottery's record holds. `record` reads it, and `verification` checks a table by it."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from ..paper.design import Design
from .roster import Subject


@dataclass(frozen=True)
class Contents:
    """The fields of a `Record`, whose docstring describes them."""

    design: Design
    stratified: bool
    id: str | None
    score: str
    cluster: str | None
    strata: str | tuple[str, ...] | None
    probability: str
    treated: str
    seed: int | None
    generator: dict[str, Any] | None = field(repr=False)
    date: str
    versions: dict[str, str]
    checksum: str
    _subjects: list[Subject] = field(repr=False)
    public_seed: str | None = None  # old pickles lack these
    fingerprint: str | None = None
    ticket: str | None = None
    queue: str | None = None
    _file: tuple[str, ...] = field(default=(), repr=False, compare=False)  # folder and name
