"""From a study to a result: estimates, variances, intervals, pooling and planning.

An estimate is a weighted sum of outcomes, and each feature changes one of its ingredients.
Start with `estimation`, which takes the steps in order: `allocation`, `study`, `weighting`
and `inference`.
"""

from .._lazy import load_on_first_use

load_on_first_use(__name__)
