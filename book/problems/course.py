"""What every problem set uses. Keep this file beside the notebook."""

import hashlib
import unicodedata

import numpy as np
from numpy.typing import ArrayLike


def tidy_identifier(identifier: object) -> str:
    """Return an identifier without its capitals and spaces."""
    text = str(identifier) if isinstance(identifier, str | int) else ""
    text = "".join(unicodedata.normalize("NFKC", text).casefold().split())
    if not (text and text.isprintable()):
        raise ValueError(
            'Set STUDENT to your identifier, as in STUDENT = "ab123".'
        )
    return text


def rng_for(identifier: object, week: int) -> np.random.Generator:
    """Return the source of one student's numbers for one week."""
    key = f"{week} {tidy_identifier(identifier)}".encode()
    return np.random.default_rng(int(hashlib.sha256(key).hexdigest(), 16))


def is_number(answer: object, shape: tuple[int, ...] = ()) -> bool:
    """Say whether an answer is a finite number, or an array of that shape."""
    try:
        values = np.asarray(answer, dtype=float)
    except (TypeError, ValueError):
        return False
    return values.shape == shape and bool(np.isfinite(values).all())


def close(
    answer: ArrayLike,
    expected: ArrayLike,
    rtol: float = 1e-3,
    atol: float = 1e-9,
) -> bool:
    """Say whether an answer is as expected, in its shape and its values."""
    return is_number(answer, np.shape(expected)) and np.allclose(
        np.asarray(answer, dtype=float), expected, rtol=rtol, atol=atol
    )
