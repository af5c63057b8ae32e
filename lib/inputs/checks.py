"""Checks on single arguments. Columns of data are checked in `columns`."""

import numbers
from collections.abc import Callable, Collection
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .messages import listing

Floats: TypeAlias = NDArray[np.float64]
Bools: TypeAlias = NDArray[np.bool_]
Seed: TypeAlias = int | np.random.Generator
OneOrPair: TypeAlias = float | tuple[float, float]  # for both arms, or (treated, control)

_RULES: dict[str, Callable[[Floats], Any]] = {
    "a finite number": np.isfinite,
    "a positive number": lambda v: np.isfinite(v) & (v > 0),
    "zero or more": lambda v: v >= 0,
    "a finite number, zero or more": lambda v: np.isfinite(v) & (v >= 0),
    "strictly between 0 and 1": lambda v: (v > 0) & (v < 1),
    "between 0 and 1": lambda v: (v >= 0) & (v <= 1),
    "above 0, and at most 1": lambda v: (v > 0) & (v <= 1),
}


class Unstated:
    """A default that shows as a value, but can be told from that value when it is passed."""

    def __init__(self, shown: str) -> None:
        self.shown = shown

    def __repr__(self) -> str:
        return self.shown


UNSTATED: Any = Unstated("True")  # for `stratified`


def widen(values: NDArray[Any]) -> Floats:
    """Convert to float64, so that a float32 0.3 becomes 0.3 and not 0.30000001.

    Stata stores decimals in single precision. Left as they are, scores on a threshold
    or on the window's edge would land on the wrong side of it.
    """
    wide = values.astype(np.float64, copy=False)
    if values.dtype != np.float32:
        return wide
    with np.errstate(all="ignore"):
        exponent = np.floor(np.log10(np.abs(wide)))
        result = wide
        for digits in (7, 6):
            scale = 10.0 ** (digits - 1 - exponent)
            rounded = np.rint(wide * scale) / scale
            result = np.where(rounded.astype(np.float32) == values, rounded, result)
    return result


def rounding_slack(centre: float, reach: float) -> float:
    """Return how far rounding can move a score that is `reach` away from `centre`."""
    return 2 * float(np.finfo(float).eps) * abs(centre) + 1e-11 * reach


def array(value: ArrayLike, name: str, rule: str = "a finite number") -> Floats:
    """Return a number or an array of them, every one of which meets `rule`."""
    given = np.asarray(value)
    if given.dtype.kind == "O" and all(isinstance(v, numbers.Number) for v in given.flat):
        given = given.astype(float)
    if given.dtype.kind not in "iuf":
        raise ValueError(f"{name} must be {rule}; got {value!r}.")
    values = widen(given)
    good = _RULES[rule](values)
    if not np.all(good):
        raise ValueError(f"{name} must be {rule}; got {values[~good].flat[0]:g}.")
    return values


def number(value: Any, name: str, rule: str = "a finite number") -> float:
    """Return one number that meets `rule`."""
    values = array(value, name, rule)
    if values.ndim:
        raise ValueError(f"{name} must be a single number; got {values.size} of them.")
    return float(values)


def positive(value: Any, name: str) -> float:
    return number(value, name, "a positive number")


def proportion(value: Any, name: str) -> float:
    return number(value, name, "strictly between 0 and 1")


def whole(value: Any, name: str, minimum: int) -> int:
    result = number(value, name)
    if result != int(result) or result < minimum:
        raise ValueError(f"{name} must be a whole number, {minimum} or more; got {value!r}.")
    return int(result)


def flag(value: Any, name: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False; got {value!r}.")
    return bool(value)


def in_blocks(stratified: Any, public: str | None) -> bool:
    """Return the option `stratified`. `public` names the option, if any, that rules it out."""
    if stratified is UNSTATED:
        return not public
    if flag(stratified, "stratified") and public:
        raise ValueError(
            f"stratified=True cannot go with {public}, since a public draw has no blocks of "
            "neighbouring scores. Leave it out. For balance, make such blocks the strata."
        )
    return bool(stratified)


def choice(value: Any, name: str, options: Collection[str]) -> str:
    """Return the option that `value` names, whatever its case."""
    if not isinstance(value, str) or value.strip().lower() not in options:
        raise ValueError(f"Unknown {name} {value!r}. Choose from {listing(options)}.")
    return value.strip().lower()


def per_arm(value: Any, name: str, rule: str) -> tuple[float, float]:
    """Return (treated, control) from one number for both arms, or from a pair."""
    values = array(value, name, rule)
    if values.shape not in ((), (2,)):
        raise ValueError(f"{name} must be one number, or a pair (treated, control).")
    treated, control = np.broadcast_to(values, 2)
    return float(treated), float(control)


def has_columns(table: Any, needed: list[str], source: str) -> None:
    """Refuse a table that cannot be the one that the function `source` returns."""
    if absent := [name for name in needed if name not in getattr(table, "columns", ())]:
        raise ValueError(f"Expected the table from {source}; this lacks {listing(absent)}.")


def generator(rng: Seed | None) -> np.random.Generator:
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise ValueError(
            f"rng must be a seed (a whole number, 0 or more) or a Generator; got {rng!r}."
        ) from None
