"""The options of an estimate at one score, checked once for all that pass them on."""

import math
from dataclasses import dataclass, replace
from typing import Any

from ..inputs import checks
from ..paper.kernels import KERNELS, Kernel, as_kernel
from ..tuning.bias import Bounds
from .results import OPTIMAL
from .variance import VARIANCES


@dataclass(frozen=True)
class Options:
    """Those of `estimate`'s options that are not columns. `kernel` is None for "optimal"."""

    kernel: Kernel | None
    bandwidth: float | None
    smoothness: tuple[float, float] | None
    effect_smoothness: float | None
    at: float | None
    variance: str
    confidence_level: float

    @classmethod
    def check(
        cls,
        kernel: Any = "triangular",
        bandwidth: Any = None,
        smoothness: Any = None,
        effect_smoothness: Any = None,
        at: Any = None,
        variance: Any = "hc3",
        confidence_level: Any = 0.95,
    ) -> "Options":
        if isinstance(kernel, str):
            kernel = checks.choice(kernel, "kernel", [*KERNELS, OPTIMAL])
        kernel = None if isinstance(kernel, str) and kernel == OPTIMAL else as_kernel(kernel)
        if bandwidth is not None:
            bandwidth = checks.positive(bandwidth, "bandwidth")
            if kernel is None:
                raise ValueError(
                    'kernel="optimal" has no bandwidth: the bounds on curvature decide how far '
                    "its weights reach. Leave out bandwidth=, or name a kernel."
                )
        if smoothness is not None:
            smoothness = checks.per_arm(
                smoothness, "smoothness", "a finite number, zero or more"
            )
        if effect_smoothness is not None:
            effect_smoothness = checks.number(
                effect_smoothness, "effect_smoothness", "zero or more"
            )
        return cls(
            kernel,
            bandwidth,
            smoothness,
            effect_smoothness,
            None if at is None else checks.number(at, "at"),
            checks.choice(variance, "variance", VARIANCES),
            checks.proportion(confidence_level, "confidence_level"),
        )

    @property
    def kernel_name(self) -> str:
        return self.kernel.name if self.kernel else OPTIMAL

    @property
    def bounds(self) -> Bounds | None:
        """The bounds on curvature, if they were stated."""
        effect = math.inf if self.effect_smoothness is None else self.effect_smoothness
        return None if self.smoothness is None else Bounds(*self.smoothness, effect)

    @property
    def for_a_score(self) -> list[str]:
        """The names of the options that were set, and that an average has no use for."""
        plain = vars(Options.check(confidence_level=self.confidence_level))
        return [name for name, value in vars(self).items() if value != plain[name]]

    def by_rule(self) -> "Options":
        """Return the same options with no bound stated, as take-up has none."""
        return replace(self, smoothness=None, effect_smoothness=None)

    def __str__(self) -> str:
        shown = vars(self) | {"kernel": self.kernel_name}
        return "; ".join(f"{name} = {v}" for name, v in shown.items() if v is not None)
