"""Plan, assign and analyse tie-breaker designs.

The core is all that the book's chapters on Kluger and Owen's paper use: designs, kernels,
weights and theory. Start with `Design`, `estimate_weights` and `relative_amse`.

The toolkit runs a real study, and each part of it is loaded when it is first used. Start with
`plan`, `write_assignment` and `report`.
"""

import sys
from typing import TYPE_CHECKING

from . import _lazy, _moved
from ._version import __version__ as __version__
from .figures.sliders import slider
from .figures.style import COLOURS, use_style
from .figures.window import shade_window
from .inputs.messages import StudyWarning
from .paper.datasets import (
    classroom_summary,
    data_path,
    read_classroom_schools,
    stand_in_rows,
    summarise_classroom,
)
from .paper.design import Design
from .paper.ik import ik_bandwidth
from .paper.kernels import KERNELS, Kernel
from .paper.scenarios import SCENARIOS, Scenario
from .paper.simulation import estimate_weights, simulate_efficiency
from .paper.theory import (
    amse_constants,
    bias_coefficient,
    bias_free_ratio,
    efficiency,
    relative_amse,
    sample_size_ratio,
)

# Type checkers and editors read these imports. A program gets the same names from `_TOOLKIT`.
if TYPE_CHECKING:
    from .analysis.estimation import average_effect, effect_curve, estimate
    from .analysis.intervals import half_width
    from .analysis.planning import plan
    from .analysis.pooling import Pooled, pool
    from .analysis.randomisation import RandomisationTest, randomisation_test
    from .analysis.results import AverageEffect, Estimate
    from .analysis.sizing import smallest_lottery
    from .figures.plots import plot_effect_curve, plot_estimate, plot_plan
    from .files.reading import get_column, read_table
    from .records.record import read_record
    from .records.writing import fingerprint, write_assignment
    from .reporting.report import Report, report

_TOOLKIT = {
    ".analysis.estimation": "average_effect effect_curve estimate",
    ".analysis.intervals": "half_width",
    ".analysis.planning": "plan",
    ".analysis.pooling": "Pooled pool",
    ".analysis.randomisation": "RandomisationTest randomisation_test",
    ".analysis.results": "AverageEffect Estimate",
    ".analysis.sizing": "smallest_lottery",
    ".figures.plots": "plot_effect_curve plot_estimate plot_plan",
    ".files.reading": "get_column read_table",
    ".records.record": "read_record",
    ".records.writing": "fingerprint write_assignment",
    ".reporting.report": "Report report",
}

__all__ = [
    "AverageEffect",
    "COLOURS",
    "Design",
    "Estimate",
    "KERNELS",
    "Kernel",
    "Pooled",
    "RandomisationTest",
    "Report",
    "SCENARIOS",
    "Scenario",
    "StudyWarning",
    "amse_constants",
    "average_effect",
    "bias_coefficient",
    "bias_free_ratio",
    "classroom_summary",
    "data_path",
    "effect_curve",
    "efficiency",
    "estimate",
    "estimate_weights",
    "fingerprint",
    "get_column",
    "half_width",
    "ik_bandwidth",
    "plan",
    "plot_effect_curve",
    "plot_estimate",
    "plot_plan",
    "pool",
    "randomisation_test",
    "read_classroom_schools",
    "read_record",
    "read_table",
    "relative_amse",
    "report",
    "sample_size_ratio",
    "shade_window",
    "simulate_efficiency",
    "slider",
    "smallest_lottery",
    "stand_in_rows",
    "summarise_classroom",
    "use_style",
    "write_assignment",
]

sys.meta_path.append(_moved.OldPaths())
_lazy.load_on_first_use(__name__, _TOOLKIT)
