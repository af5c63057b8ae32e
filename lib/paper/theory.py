"""Kluger and Owen's large-sample results, computed from the kernel."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from ..inputs import checks
from ..inputs.checks import Floats
from .kernels import Kernel, as_kernel


class AmseConstants(NamedTuple):
    """The kernel's part in the AMSE: C₁ for the squared bias and C₂ for the variance."""

    squared_bias: float
    variance: float

    @property
    def bandwidth(self) -> float:
        """The kernel's factor in the optimal bandwidth, (C₂ / 4C₁) ** (1/5)."""
        return (self.variance / (4 * self.squared_bias)) ** 0.2


def _bias(kernel: Kernel, delta: float) -> float:
    m0, m2 = kernel.moment(0), kernel.moment(2)
    m1, m3 = kernel.moment(1, start=delta), kernel.moment(3, start=delta)
    return (m2**2 - m1 * m3) / (m0 * m2 - m1**2)


def _variance(kernel: Kernel, delta: float) -> float:
    m0, m1, m2 = kernel.moment(0), kernel.moment(1, start=delta), kernel.moment(2)
    s0, s2 = kernel.moment(0, power=2), kernel.moment(2, power=2)
    s1 = kernel.moment(1, power=2, start=delta)
    return (m2**2 * s0 - 2 * m1 * m2 * s1 + m1**2 * s2) / (m0 * m2 - m1**2) ** 2


def _over(function: Any, delta: ArrayLike, kernel: Kernel) -> Floats:
    deltas = checks.array(delta, "delta", "zero or more")
    return np.vectorize(lambda d: function(kernel, d), otypes=[float])(deltas)


def _unwrap(values: Floats) -> Any:
    return values if np.ndim(values) else float(values)


def amse_constants(kernel: str | Kernel, design: str) -> AmseConstants:
    """Compute the kernel's part in the asymptotic mean squared error (AMSE).

    Args:
        kernel: A name in `KERNELS`, or a `Kernel`.
        design: "rdd", or "tbd" for a TBD with p = 1/2 whose window covers the bandwidth.

    Returns:
        A named pair, `squared_bias` (C₁) and `variance` (C₂). Its attribute `bandwidth` is the
        kernel's factor in the optimal bandwidth, (C₂ / 4C₁) to the power 1/5.

    In the book:
        The chapter "RDD against TBD: the AMSE".

    Source:
        Kluger and Owen (2023), Lemmas 1 and 2.

    Example:
        >>> from lib import amse_constants
        >>> round(amse_constants("triangular", "rdd").variance, 2)
        4.8
        >>> round(amse_constants("triangular", "tbd").variance, 2)
        1.33
    """
    kernel = as_kernel(kernel)
    delta = 0.0 if checks.choice(design, "design", ("rdd", "tbd")) == "rdd" else 1.0
    return AmseConstants(_bias(kernel, delta) ** 2 / 4, _variance(kernel, delta))


def sample_size_ratio(kernel: str | Kernel) -> float:
    """Find the share of an RDD's subjects with which a TBD matches its AMSE.

    Each design has its own optimal bandwidth, and the TBD has p = 1/2.

    Args:
        kernel: A name in `KERNELS`, or a `Kernel`.

    Returns:
        That share, θ*.

    In the book:
        The chapter "RDD against TBD: the AMSE".

    Source:
        Kluger and Owen (2023), Theorem 1 and Table 1.

    Example:
        >>> from lib import sample_size_ratio
        >>> round(sample_size_ratio("triangular"), 3)
        0.359
        >>> round(1 / sample_size_ratio("triangular"), 1)  # what the RDD needs instead
        2.8
    """
    rdd, tbd = amse_constants(kernel, "rdd"), amse_constants(kernel, "tbd")
    return (tbd.squared_bias / rdd.squared_bias) ** 0.25 * tbd.variance / rdd.variance


def relative_amse(
    kernel: str | Kernel, *, p: ArrayLike = 0.5, r: ArrayLike = 0.5, theta: ArrayLike = 1.0
) -> Any:
    """Divide the RDD's AMSE by the TBD's, with each at its own optimal bandwidth.

    Args:
        kernel: A name in `KERNELS`, or a `Kernel`.
        p: The TBD's chance of treatment in its window.
        r: The treated arm's share of the sum of the two noise variances.
        theta: The TBD's number of subjects over the RDD's.

    Returns:
        The ratio, which is above 1 where the TBD is better. If `p`, `r` or `theta` is an array,
        the three broadcast against each other, and the result is an array.

    In the book:
        The chapters "RDD against TBD: the AMSE" and "When the lottery is not 50:50".

    Source:
        Kluger and Owen (2023), Theorems 1 and C.1.

    Example:
        >>> from lib import relative_amse
        >>> round(relative_amse("triangular"), 2)
        2.27
        >>> print(relative_amse("triangular", p=[0.1, 0.3, 0.5]).round(2))
        [1.   1.98 2.27]
    """
    p = checks.array(p, "p", "strictly between 0 and 1")
    r = checks.array(r, "r", "between 0 and 1")
    theta = checks.array(theta, "theta", "a positive number")
    imbalance = r / (2 * p) + (1 - r) / (2 * (1 - p))
    return _unwrap((theta / (sample_size_ratio(kernel) * imbalance)) ** 0.8)


def efficiency(delta: ArrayLike, kernel: str | Kernel) -> Any:
    """Divide the RDD's variance by the TBD's, where both use one bandwidth.

    This is the limit for evenly spread scores, equal noise variances and p = 1/2. For scores of
    your own, use `simulate_efficiency`.

    Args:
        delta: The radius over the bandwidth, Δ/h, or an array of such ratios.
        kernel: A name in `KERNELS`, or a `Kernel`.

    Returns:
        The ratio, as a number or as an array like `delta`.

    In the book:
        The chapter "Efficiency at a fixed bandwidth".

    Source:
        Kluger and Owen (2023), Theorem 2, and Propositions 1 and 2.

    Example:
        >>> from lib import efficiency
        >>> print(efficiency([0, 0.5, 1], "boxcar").round(2))
        [1.   2.31 4.  ]
    """
    kernel = as_kernel(kernel)
    return _unwrap(_variance(kernel, 0.0) / _over(_variance, delta, kernel))


def bias_coefficient(delta: ArrayLike, kernel: str | Kernel) -> Any:
    """Compute B in the leading bias of the estimate, B h² (μ₊″ − μ₋″) / 2.

    The TBD has p = 1/2.

    Args:
        delta: The radius over the bandwidth, Δ/h, or an array of such ratios. It is 0 for an
            RDD.
        kernel: A name in `KERNELS`, or a `Kernel`.

    Returns:
        B, as a number or as an array like `delta`.

    In the book:
        The chapter "The bias-free bandwidth".

    Source:
        Kluger and Owen (2023), Theorem D.1.

    Example:
        The bias changes sign on the way from an RDD to a window that covers the bandwidth.

        >>> from lib import bias_coefficient
        >>> print(bias_coefficient([0, 0.5, 1], "triangular").round(3))
        [-0.1    0.103  0.167]
    """
    return _unwrap(_over(_bias, delta, as_kernel(kernel)))


def bias_free_ratio(kernel: str | Kernel) -> float:
    """Find the bandwidth at which the leading bias of a TBD with p = 1/2 vanishes.

    Args:
        kernel: A name in `KERNELS`, or a `Kernel`.

    Returns:
        That bandwidth over the radius, h/Δ. It is where `bias_coefficient` is 0.

    In the book:
        The chapter "The bias-free bandwidth".

    Source:
        Kluger and Owen (2023), Table D.1.

    Example:
        >>> from lib import bias_free_ratio
        >>> round(bias_free_ratio("boxcar"), 4)
        3.1342
    """
    known = as_kernel(kernel)
    return 1 / float(brentq(lambda delta: _bias(known, delta), 0, 1, xtol=1e-13))
