"""The simulated studies that the chapters and the benchmark share."""

from __future__ import annotations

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
    """Two mean curves on [-1, 1] and the SD of the normal noise around them.

    Args:
        control: The mean outcome without treatment, as a function of the score.
        treated: The mean outcome with it.
        noise_sd: The SD of an outcome about its mean.

    In the book:
        The chapter "RDD against TBD: the AMSE".

    Example:
        >>> from lib import Scenario
        >>> bend = Scenario(control=lambda x: x, treated=lambda x: 1 + x**2, noise_sd=0.3)
        >>> bend.effect(0.5)
        0.75
    """

    control: Callable[[Any], Any]
    treated: Callable[[Any], Any]
    noise_sd: float

    def effect(self, at: Any = 0.0) -> Any:
        """Give the true effect, which is the gap between the two curves.

        Args:
            at: A score, or an array of them.

        Returns:
            The effect at each.

        Example:
            >>> from lib import SCENARIOS
            >>> print(SCENARIOS["sine"].effect(0))
            1.3
        """
        return self.treated(at) - self.control(at)

    def mean(self, x: Floats, treated: Bools) -> Floats:
        """Give the expected outcome of each subject.

        Args:
            x: An array of scores.
            treated: An array of booleans, which is True for the treated.

        Returns:
            An array in the order of `x`.

        Example:
            >>> import numpy as np
            >>> from lib import SCENARIOS
            >>> print(SCENARIOS["linear"].mean(np.array([0.2, 0.2]), np.array([True, False])))
            [0.6 0.2]
        """
        return np.where(treated, self.treated(x), self.control(x))

    def draw(self, n: int, design: Design, *, rng: Seed) -> tuple[Floats, Floats, Bools]:
        """Simulate a study, with scores from 2·Beta(2, 4) − 1 and a coin for each subject.

        Args:
            n: The number of subjects.
            design: The `Design` that assigns them.
            rng: A seed or a Generator.

        Returns:
            Three arrays, of the scores, the outcomes and who was treated.

        Example:
            >>> from lib import SCENARIOS, Design
            >>> x, y, treated = SCENARIOS["sine"].draw(2000, Design(0, 0.25), rng=0)
            >>> print(x.size, treated.sum())
            2000 468
        """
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
