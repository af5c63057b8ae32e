"""Kernels, and the integrals of them that the theory needs."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import quad

from ..inputs import checks
from ..inputs.checks import Floats


@dataclass(frozen=True, eq=False, repr=False)
class Kernel:
    """A symmetric, non-negative weight function on [-1, 1], taken as 0 outside it.

    Call it to evaluate K(u). To send a kernel to another process, write its function with
    `def`, since a lambda cannot be pickled.

    Args:
        function: K(u), for an array or for one number at a time. It need not integrate to 1,
            since no result depends on its scale.
        name: What results call it.

    In the book:
        The chapter "Local linear estimation".

    Example:
        >>> from lib import Kernel, relative_amse
        >>> flat_top = Kernel(lambda u: 1 - u**4, "flat top")
        >>> print(flat_top([0, 0.5, 2]))
        [1.     0.9375 0.    ]
        >>> round(relative_amse(flat_top), 2)
        2.32
    """

    function: Callable[[Any], Any]
    name: str = "custom"

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise ValueError(f"A kernel needs a function of u; got {self.function!r}.")
        u = np.linspace(0, 1, 257)
        right, left = self(u), self(-u)
        if not (np.isfinite(right).all() and np.isfinite(left).all()):
            raise ValueError("A kernel must be finite everywhere on [-1, 1].")
        if not np.allclose(right, left, rtol=0, atol=1e-9 * np.abs(right).max()):
            raise ValueError("A kernel must be symmetric: K(-u) has to equal K(u).")
        if self._raw(u).min() < -1e-12 * right.max():
            raise ValueError("A kernel must not be negative anywhere on [-1, 1].")
        if not right[1:].any():
            raise ValueError("A kernel must be positive on some part of [-1, 1].")

    def _raw(self, u: Floats) -> Floats:
        try:
            values = np.asarray(self.function(u), dtype=float)
        except (TypeError, ValueError):  # written for one number at a time
            values = np.vectorize(self.function, otypes=[float])(u)
        return np.broadcast_to(values, u.shape)

    def __call__(self, u: ArrayLike) -> Floats:
        """Evaluate K(u)."""
        u = np.asarray(u, dtype=float)
        return np.maximum(self._raw(np.clip(u, -1, 1)), 0) * (np.abs(u) <= 1)

    def moment(self, j: int, *, power: int = 1, start: float = 0.0) -> float:
        """Integrate a power of u against a power of the kernel.

        Args:
            j: The power of u.
            power: The power of K(u).
            start: The lower limit. The upper one is 1.

        Returns:
            The integral of `u**j * K(u)**power`.

        In the book:
            The chapter "RDD against TBD: the AMSE".

        Example:
            >>> from lib import KERNELS
            >>> round(KERNELS["triangular"].moment(2), 4)  # which is 1/12
            0.0833
        """
        return _moment(self, j, power, min(start, 1.0))

    def __repr__(self) -> str:
        return f"Kernel({self.name})"


@lru_cache(maxsize=4096)
def _moment(kernel: Kernel, j: int, power: int, start: float) -> float:
    def integrand(u: float) -> float:
        return u**j * float(kernel(u)) ** power

    return quad(integrand, start, 1, epsabs=0, epsrel=1e-10, limit=200)[0]


# Each formula has a name, since a lambda cannot be pickled and sent to another process.
def boxcar(u: Floats) -> float:
    return 1 / 2


def triangular(u: Floats) -> Floats:
    return 1 - np.abs(u)


def epanechnikov(u: Floats) -> Floats:
    return 3 / 4 * (1 - u**2)


def quartic(u: Floats) -> Floats:
    return 15 / 16 * (1 - u**2) ** 2


def triweight(u: Floats) -> Floats:
    return 35 / 32 * (1 - u**2) ** 3


def tricube(u: Floats) -> Floats:
    return 70 / 81 * (1 - np.abs(u) ** 3) ** 3


def cosine(u: Floats) -> Floats:
    # The sine equals cos(πu/2), and is exactly 0 at u = ±1.
    return np.pi / 4 * np.sin(np.pi / 2 * (1 - np.abs(u)))


_FORMULAS = (boxcar, triangular, epanechnikov, quartic, triweight, tricube, cosine)
KERNELS: Mapping[str, Kernel] = MappingProxyType(
    {formula.__name__: Kernel(formula, formula.__name__) for formula in _FORMULAS}
)


def as_kernel(kernel: str | Kernel) -> Kernel:
    if isinstance(kernel, Kernel):
        return kernel
    if callable(kernel):
        raise ValueError("Wrap your own kernel function as Kernel(function).")
    return KERNELS[checks.choice(kernel, "kernel", KERNELS)]
