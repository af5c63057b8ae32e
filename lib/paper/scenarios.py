"""The simulated studies that the chapters and the benchmark share."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial

from ..inputs import checks
from ..inputs.checks import Bools, Floats, Seed
from .design import Design


@dataclass(frozen=True)
class Scenario:
    """Two mean curves on [-1, 1] and the SD of the normal noise around them."""

    control: Callable[[Any], Any]
    treated: Callable[[Any], Any]
    noise_sd: float

    def effect(self, at: Any = 0.0) -> Any:
        """Return the true effect at a score, or at each of several."""
        return self.treated(at) - self.control(at)

    def mean(self, x: Floats, treated: Bools) -> Floats:
        """Return the expected outcome of each subject."""
        return np.where(treated, self.treated(x), self.control(x))

    def draw(self, n: int, design: Design, *, rng: Seed) -> tuple[Floats, Floats, Bools]:
        """Return x, y and treated, with x = 2·Beta(2, 4) − 1 and independent assignment."""
        rng = checks.generator(rng)
        x = 2 * rng.beta(2, 4, checks.whole(n, "n", 1)) - 1
        treated = design.assign(x, rng=rng, stratified=False)
        return x, self.mean(x, treated) + rng.normal(0, self.noise_sd, x.size), treated


# These curves have names, since a lambda cannot be pickled and sent to another process.
def sine_control(x: Floats) -> Floats:
    return np.sin(2 * x)


def sine_treated(x: Floats) -> Floats:
    return 0.3 + np.sin(2 * x) + np.cos(3 * x)


SCENARIOS: Mapping[str, Scenario] = MappingProxyType(
    {
        "Lee": Scenario(
            Polynomial([0.48, 1.27, 7.18, 20.21, 21.54, 7.33]),
            Polynomial([0.52, 0.84, -3, 7.99, -9.01, 3.56]),
            0.1295,
        ),
        "quadratic": Scenario(Polynomial([0, 0, 3]), Polynomial([0, 0, 4]), 0.1295),
        "Ludwig–Miller": Scenario(
            Polynomial([3.71, 2.3, 3.28, 1.45, 0.23, 0.03]),
            Polynomial([0.26, 18.49, -54.81, 74.3, -45.02, 9.83]),
            0.1295,
        ),
        "sine": Scenario(sine_control, sine_treated, 0.5),
        "linear": Scenario(Polynomial([0, 1]), Polynomial([0.3, 1.5]), 0.5),
    }
)
