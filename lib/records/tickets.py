"""The public draw: tickets from SHA-256, and a queue in their order.

`book/public_draw.md` gives the rule and the fingerprint. Neither may ever change, since a
record is checked by applying them again.
"""

import hashlib
import json
import math
from collections import defaultdict
from dataclasses import asdict
from fractions import Fraction
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from ..files.tables import as_label
from ..inputs.messages import warn
from ..paper.design import Design, as_drawn, chances, is_random
from .entrants import Entrants

_DIGITS = 13  # of a hash, for a number from 0 to 1
_FACES, _DICE = 6, 10  # the least that a seed should take to guess

Group = tuple[float, list[str]]  # its chance, and its tickets in order


class Draw(NamedTuple):
    """A value for each entrant. Outside the window, the place in the queue is 0."""

    tickets: list[str]
    queue: list[int]
    treated: list[int]


def sha256(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


def digest(content: dict[str, Any]) -> str:
    """Return a hash that depends on the values, and not on how they are laid out."""
    return sha256(json.dumps(content, sort_keys=True, separators=(",", ":")))


def design_as_json(design: Design) -> dict[str, Any]:
    """JSON has no infinity, and a record of format 1 has no bands."""

    def spelt(number: float) -> float | str:
        return str(number) if math.isinf(number) else number

    bands = [[spelt(start), chance] for start, chance in design.bands]
    arguments = asdict(design) | {"radius": spelt(design.radius), "bands": bands}
    return {name: value for name, value in arguments.items() if bands or name != "bands"}


def fingerprint_of(entrants: Entrants, design: Design) -> str:
    order = entrants.order()

    def ordered(labels: list[str] | None) -> list[str] | None:
        return labels and [labels[i] for i in order]

    return digest(
        {
            "design": design_as_json(as_drawn(design)),
            "id": ordered(entrants.ids),
            "score": (entrants.x[order] + 0.0).tolist(),  # no -0.0
            "cluster": ordered(entrants.clusters),
            "strata": sorted([column[i] for i in order] for column in entrants.strata),
        }
    )


def check_seed(seed: object) -> str:
    """Return the seed as it is hashed, and warn if it could have been guessed."""
    if not isinstance(seed, str) or not seed.strip():
        raise ValueError(
            "public_seed must be text, exactly as it was announced, such as the faces of "
            f"twenty dice with spaces between; got {seed!r}."
        )
    seed = as_label(seed)
    if not seed.isprintable():
        raise ValueError(f"public_seed holds a character that does not show: {seed!r}.")
    symbols = [character for character in seed if character.isalnum()]
    kinds = len(set(symbols))
    if max(kinds if kinds < 3 else _FACES, 1) ** len(symbols) < _FACES**_DICE:
        warn(
            f"The seed {seed!r} is short or plain enough to guess, and someone who guessed it "
            f"could have chosen a winning identifier. Roll at least {_DICE} dice in public."
        )
    return seed


def draw(entrants: Entrants, design: Design, seed: str) -> Draw:
    tickets = [sha256(f"{seed},{name}") for name in entrants.units]
    chance = chances(design, entrants.x)
    window = np.flatnonzero(is_random(chance)).tolist()
    members: dict[tuple[str, ...], dict[float, set[str]]] = defaultdict(
        lambda: defaultdict(set)
    )
    for i, p in zip(window, chance[window].tolist(), strict=True):
        members[tuple([column[i] for column in entrants.strata])][p].add(tickets[i])
    strata = [[(p, sorted(bands[p])) for p in sorted(bands)] for bands in members.values()]
    if design.fixed_total:  # the hash puts the strata in a random order
        lines = [list(chain(*sorted(strata, key=_hash_of)))]
    else:
        lines = [[group] for group in chain(*strata)]
    results: dict[str, tuple[int, int]] = {}
    for line in lines:
        for (_, queue), places in zip(line, _places(line), strict=True):
            results |= {t: (place, int(place <= places)) for place, t in enumerate(queue, 1)}
    queue_of, treated = [0] * len(tickets), (chance == 1).astype(int).tolist()
    for i in window:
        queue_of[i], treated[i] = results[tickets[i]]
    return Draw(tickets, queue_of, treated)


def _hash_of(line: list[Group]) -> str:
    return sha256("".join(chain.from_iterable(queue for _, queue in line)))


def _places(line: list[Group]) -> list[int]:
    """Round the running total of what is due, up if u is below its fractional part.

    The total is then right on average after every group, and so is each group's share.
    """
    excess = -Fraction(int(_hash_of(line)[:_DIGITS], 16), 16**_DIGITS)
    places = []
    for p, queue in line:
        excess += len(queue) * Fraction(str(p))
        places.append(math.ceil(excess))
        excess -= places[-1]
    return places
