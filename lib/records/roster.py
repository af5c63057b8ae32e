"""Two lists of subjects, compared in spite of what a spreadsheet does to one of them."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from decimal import Decimal
from functools import partial
from typing import NamedTuple

import numpy as np

from ..inputs.messages import Note, Noted, count, listing
from ..paper.design import Design, chances, is_random
from .aliases import aliases, meaning, to_three_digits

_REMEDY = "Read the column with text=, or restore it from the assignment file."


class Subject(NamedTuple):
    """One row. Without identifiers, `name` is its number, counting from 1.

    A ticket or a place in the queue is None if the record has no say in it.
    """

    name: str | int
    score: float
    treated: int | None
    groups: tuple[str, ...]
    ticket: str | None = ""
    queue: str | None = ""


Pairs = list[tuple[Subject, Subject]]
Key = Callable[[Subject], Hashable]


def differences(
    before: list[Subject], after: list[Subject], designs: Iterable[Design]
) -> Noted[dict[str, list[str]]]:
    """Return the subjects who differ, described, under each kind of difference.

    If none does, the notes give whatever the table has lost that could hide a difference.
    """
    if len(before) == len(after) and (before == after or set(before) == set(after)):
        return Noted({}, [])
    groups = [
        aliases((s.groups[k] for s in before), (s.groups[k] for s in after))
        for k in range(len(before[0].groups))
    ]
    pairs, removed, added = _pair_up(before, after, groups)
    scores = np.array([(old.score, new.score) for old, new in pairs]).reshape(-1, 2)
    crossed, moved = np.zeros(len(pairs), bool), scores[:, 0] != scores[:, 1]
    for design in designs:
        crossed[moved] |= chances(design, scores[moved, 0]) != chances(design, scores[moved, 1])
    by_kind = {
        "added": [_described(subject) for subject in added],
        "removed": [_described(subject) for subject in removed],
        "rescored": [
            _changed(old, new, old.score, "no number" if np.isnan(new.score) else new.score)
            for (old, new), cross in zip(pairs, crossed, strict=True)
            if cross or not _same_score(old.score, new.score)
        ],
        "reassigned": [
            _changed(old, new, old.treated, "neither" if new.treated is None else new.treated)
            for old, new in pairs
            if old.treated != new.treated
        ],
        "moved to another cluster or stratum": [
            _changed(old, new, _joined(old.groups), _joined(new.groups))
            for old, new in pairs
            if not all(map(_same_label, old.groups, new.groups, groups))
        ],
        "moved in the queue": [
            _changed(old, new, old.queue or "none", new.queue or "none")
            for old, new in pairs
            if old.queue not in (None, new.queue)
        ],
        "given another ticket": [
            _described(old) for old, new in pairs if old.ticket not in (None, new.ticket)
        ],
    }
    if not any(by_kind.values()):
        return Noted({}, _notes_on_losses(pairs))
    return Noted({kind: subjects for kind, subjects in by_kind.items() if subjects}, [])


def notes_on_ties(subjects: list[Subject], design: Design) -> list[Note]:
    if isinstance(subjects[0].name, str):
        return []
    drawn = is_random(chances(design, np.array([s.score for s in subjects])))
    kinds = {(s.score, s.groups, s.treated) for s, d in zip(subjects, drawn, strict=True) if d}
    if len({kind[:2] for kind in kinds}) == len(kinds):
        return []
    text = (
        "Without id=, the record cannot tell subjects with the same score apart, so it would "
        "not show two of them swapping arms."
    )
    return [Note(text)]


def _pair_up(
    before: list[Subject], after: list[Subject], groups: list[dict[str, list[str]]]
) -> tuple[Pairs, list[Subject], list[Subject]]:
    """Pair the surest matches first. Return the pairs, and who is left on each side."""
    pairs: Pairs = []
    old, new = dict(enumerate(before)), dict(enumerate(after))
    for i, s in old.items():  # as each is likeliest to be spelt now
        likeliest = tuple(known[g][0] for known, g in zip(groups, s.groups, strict=True))
        old[i] = s if likeliest == s.groups else s._replace(groups=likeliest)

    def pair(key: Key, old_key: Key | None = None, *, by_score: bool = False) -> None:
        waiting = defaultdict(list)
        for j in sorted(new, key=lambda j: (-new[j].score if by_score else 0, -j)):
            waiting[key(new[j])].append(j)
        for i in sorted(old, key=lambda i: old[i].score if by_score else i):
            queue, score = waiting[(old_key or key)(old[i])], old[i].score
            while by_score and queue and _below(new[queue[-1]].score, score):
                queue.pop()
            if queue and (not by_score or _same_score(score, new[queue[-1]].score)):
                del old[i]
                pairs.append((before[i], new.pop(queue.pop())))

    unscored = {j: new.pop(j) for j in list(new) if np.isnan(new[j].score)}  # cannot be sorted
    if isinstance(before[0].name, int):
        pair(lambda s: s)
        pair(lambda s: (s.treated, s.groups), by_score=True)
        pair(lambda s: s.treated, by_score=True)
        pair(lambda s: None, by_score=True)
        new |= unscored
        pair(lambda s: s.name)
        return pairs, [before[i] for i in old], list(new.values())

    names = aliases((str(s.name) for s in before), (str(s.name) for s in after))

    def pair_by_alias(rest: Key, *, by_score: bool) -> None:
        for k in range(max((len(names[str(s.name)]) for s in old.values()), default=0)):
            pair(lambda s: (s.name, rest(s)), partial(aliased, k, rest), by_score=by_score)

    def aliased(k: int, rest: Key, s: Subject) -> Hashable:
        return names[str(s.name)][: k + 1][-1], rest(s)

    # Once 007 has become 7, a name that appears twice is told apart by its row's values.
    if any(s.ticket or s.queue for s in before):
        pair_by_alias(lambda s: (s.treated, s.groups, s.ticket, s.queue), by_score=True)
    pair_by_alias(lambda s: (s.treated, s.groups), by_score=True)
    pair_by_alias(lambda s: s.treated, by_score=True)
    pair_by_alias(lambda s: None, by_score=True)
    new |= unscored
    pair(lambda s: s.name)
    pair_by_alias(lambda s: None, by_score=False)
    return pairs, [before[i] for i in old], list(new.values())


def _same_label(old: str, new: str, known: dict[str, list[str]]) -> bool:
    at_midnight = new == f"{old} 00:00:00" and new not in known  # dates mixed with times
    return at_midnight or new in known[old]


def _notes_on_losses(pairs: Pairs) -> list[Note]:
    scores, notes = {old.name: old.score for old, _ in pairs}, []
    for names in _merged((old.name, new.name) for old, new in pairs):
        # 007 and 7 have lost no digit, and different scores tell them apart.
        tied = len({scores[name] for name in names}) < len(names)
        if tied or len({meaning(str(name)) for name in names}) > 1:
            notes.append(
                Note(
                    "The table no longer tells some identifiers apart, such as "
                    f"{listing(names, 4)}. Their rows were matched by score and arm, so a swap "
                    f"between them would not show. {_REMEDY}"
                )
            )
            break
    for k in range(len(pairs[0][0].groups)):
        if merged := _merged((old.groups[k], new.groups[k]) for old, new in pairs):
            notes.append(
                Note(
                    "The table no longer tells some clusters or strata apart, such as "
                    f"{listing(merged[0], 4)}. A move between them would not show, and an "
                    f"analysis would take them as one. {_REMEDY}"
                )
            )
    if cut := [(old, new) for old, new in pairs if not _nearly(old.score, new.score)]:
        old, new = cut[0]
        notes.append(
            Note(
                f"The table has only 3 digits of {count(len(cut), 'score')}, such as "
                f"{_changed(old, new, old.score, new.score)}. A spreadsheet does that to a "
                "number with an exponent. No chance of treatment changed, but the lost digits "
                "could not be checked. Restore them from the assignment file."
            )
        )
    return notes


def _merged(changes: Iterable[tuple[str | int, str | int]]) -> list[list[str | int]]:
    """Return each set of recorded labels that are now one label."""
    sources = defaultdict(list)
    for old, new in dict.fromkeys(changes):
        sources[new].append(old)
    return [labels for labels in sources.values() if len(labels) > 1]


def _same_score(old: float, new: float) -> bool:
    if _nearly(old, new):
        return True
    return "e" in repr(old) and new == float(to_three_digits(Decimal(repr(old))))


def _nearly(old: float, new: float) -> bool:
    """Whether `new` is `old` to 15 digits, or to the 10 or so that a spreadsheet shows."""
    gap, size = abs(new - old), abs(old)
    if gap <= 1e-14 * size:
        return True
    if not gap <= min(1e-9 * max(size, 1), 1e-5 * size):
        return False
    return gap < 1e-15 or (gap < 0.5 and len(repr(new)) < len(repr(old)))


def _below(new: float, old: float) -> bool:
    return new < old and not _same_score(old, new)


def _joined(groups: tuple[str, ...]) -> str:
    return "/".join(repr(label) if "/" in label or not label else label for label in groups)


def _described(subject: Subject) -> str:
    if isinstance(subject.name, int):
        return f"row {subject.name} (score {subject.score})"
    return repr(subject.name)


def _changed(old: Subject, new: Subject, was: object, now: object) -> str:
    name = f"row {new.name}" if isinstance(new.name, int) else repr(old.name)
    return f"{name} (was {was}, now {now})"
