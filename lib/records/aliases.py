"""What a label may have become, once a file was read or a spreadsheet saved it."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable
from contextlib import suppress
from datetime import date
from decimal import ROUND_CEILING, ROUND_DOWN, ROUND_FLOOR, ROUND_HALF_UP, Context, Decimal
from itertools import product
from typing import Any

from openpyxl.utils.escape import unescape

from ..files.cells import FORMULA, SPACES
from ..inputs.marks import NO_NUMBER

# A spreadsheet takes more for a number than `read_table` does, such as 012 345.
_NARROW = {0xFEE0 + code: code for code in range(0x21, 0x7F)} | {0x2212: "-", 0x3000: " "}
_NUMERAL = re.compile(r"[-+]?((\d+\.?\d*+|\.\d+)(e[-+]?\d{1,9})?|inf(inity)?)", re.I | re.A)
_GROUPED = {  # 123 456 789 or 12,34,567.5, by decimal mark
    mark: re.compile(
        rf"[-+]?(?!0[.,])\d{{1,3}}([{gap}]\d{{2,3}})*[{gap}]\d{{3}}(?=[{mark}eE]|$)", re.A
    )
    for mark, gap in ((".", f",{SPACES}"), (",", f".{SPACES}"))
}
_MOMENT = re.compile(
    r"(?=\d)(\d{4}-\d\d-\d\d)?[ T]?(?:(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))?( [AP]M)?)?", re.A
)

_RESPELLINGS: dict[str, Callable[[str], str]] = {
    "as it was": str,
    "read as missing": lambda label: "" if label in NO_NUMBER else label,
    "stored as 1 or 0": lambda label: {"TRUE": "1", "FALSE": "0"}.get(label.upper(), label),
    "guard kept": lambda label: f"'{label}" if FORMULA.match(label) else label,
    "taken for a guard": lambda label: (
        label.removeprefix("'") if FORMULA.match(label) else label
    ),
    "taken for an escape": unescape,  # _x0041_
    "escape kept": lambda label: re.sub("_(?=x[0-9a-fA-F]{4}_)", "_x005F_", label),
    "tabs dropped": lambda label: label.replace("\t", ""),
}
_ROUNDED = Context(15, ROUND_HALF_UP).create_decimal
_ROUNDINGS: dict[str, Callable[[Decimal], Decimal]] = {
    "cut to 15 digits": Context(15, ROUND_DOWN).create_decimal,
    "to 15 digits": _ROUNDED,
    "a float to 15 digits": lambda value: _ROUNDED(float(value)),
    "a float to 16 digits": lambda value: Decimal(f"{float(value):.16g}"),
    "a float, printed": lambda value: Decimal(repr(float(value))),
    "a float, printed to 15 digits": lambda value: _ROUNDED(repr(float(value))),
    "to 20 places": lambda value: Decimal(f"{float(value):.20f}"),
}


def aliases(recorded: Iterable[str], in_table: Iterable[str]) -> dict[str, list[str]]:
    """Return the labels in a column that each recorded one may be, the likeliest first.

    A program treats equal cells alike. So a label that is still there stands for itself
    alone, unless one that has gone may have taken its spelling.
    """
    before, after = Counter(recorded), Counter(in_table)
    result = {label: [label] for label in before}
    doubtful = [label for label in before if label not in after]
    if not doubtful:
        return result
    spelt = {meaning(label): label for label in sorted(after, key=before.__contains__)[::-1]}
    options: dict[str, dict[Hashable, str]] = {}
    outcomes: dict[Hashable, Counter[str]] = defaultdict(Counter)
    while doubtful:
        if (label := doubtful.pop()) in options:
            continue
        options[label] = {how: spelt[v] for how, v in _forms(label).items() if v in spelt}
        for how, alias in options[label].items():
            outcomes[how][alias] += before[label]
        doubtful += [alias for alias in options[label].values() if alias in before]
    explained = {how: (outcome & after).total() for how, outcome in outcomes.items()}
    for label, ways in options.items():
        ranked = [ways[how] for how in sorted(ways, key=lambda how: -explained[how])]
        result[label] = list(dict.fromkeys([*ranked, label]))
    return result


def meaning(label: str) -> Hashable:
    """Return the number, the time or the text that a label stands for, however it is spelt."""
    text = label.strip().strip("\ufeff\x1a").strip()
    for mark in ".,":
        if (value := _number(text, mark)) is not None:
            return value
    if (seconds := _seconds(text)) is not None:
        return "time", seconds
    if text.upper() in ("TRUE", "FALSE"):
        return text.upper()
    text = re.sub(r"^('+)\s+", r"\1", text.removesuffix(" 00:00:00"))
    return re.sub(r"\r\n?", "\n", text)


def _forms(label: str) -> dict[Hashable, Hashable]:
    """Return each thing that programs do to such a label, with the meaning that it leaves."""
    label = label.strip("\ufeff\x1a").strip()
    forms: dict[Hashable, Hashable] = {
        how: meaning(text)
        for how, respell in _RESPELLINGS.items()
        if (text := respell(label)) != label or respell is str
    }
    for mark in ".,":
        if (value := _number(label, mark)) is None:
            continue
        forms[mark] = value
        if len(label) > 15 or "e" in label.lower():  # no other can lose a digit
            for how, shorten in _ROUNDINGS.items():
                forms[mark, how] = short = shorten(value)
                forms[mark, how, "held as a float"] = Decimal(float(short))
        if "e" in label.lower():
            forms[mark, "as shown"] = short = to_three_digits(value)
            forms[mark, "as shown", "held as a float"] = Decimal(float(short))
    if (seconds := _seconds(label)) is not None:
        for unit, way in product(("1", "0.01", "0.001"), (ROUND_FLOOR, ROUND_CEILING)):
            forms[unit, way] = "time", seconds.quantize(Decimal(unit), way)
        if 86_399.999 < seconds < 86_400:  # rounded up to a worksheet's day 1
            forms["past midnight"] = meaning("1900-01-01")
    return forms


def narrow(cell: Any) -> Any:
    """Write any full-width digits and signs in a cell as plain ones."""
    return cell.translate(_NARROW) if isinstance(cell, str) and not cell.isascii() else cell


def to_three_digits(value: Decimal) -> Decimal:
    """Round as a spreadsheet shows a number that came with an exponent: 2.55E-05."""
    return Context(3, ROUND_HALF_UP).create_decimal(value)


def _number(text: str, mark: str) -> Decimal | None:
    text = narrow(text)
    if whole := _GROUPED[mark].match(text):
        text = re.sub(r"[^-+\d]", "", whole[0]) + text[whole.end() :]
    if mark == ",":
        text = "" if "." in text else text.replace(",", ".")
    if not _NUMERAL.fullmatch(text):
        return None
    value = Decimal(text)
    return value if abs(value.adjusted()) < 1000 else Decimal(float(value))


def _seconds(text: str) -> Decimal | None:
    if moment := _MOMENT.fullmatch(text):
        day, hour, minute, second, half = moment.groups("")
        hours = int(hour or 0) if not half else int(hour) % 12 + 12 * ("P" in half)
        with suppress(ValueError):  # no such day
            hours += 24 * date.fromisoformat(day).toordinal() if day else 0
            return 60 * (60 * hours + int(minute or 0)) + Decimal(second or 0)
    return None
