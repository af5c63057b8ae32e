"""Plan, assign and analyse tie-breaker designs."""

from . import _moved
from .analysis.estimation import average_effect, effect_curve, estimate
from .analysis.intervals import half_width
from .analysis.planning import plan
from .analysis.pooling import Pooled, pool
from .analysis.randomisation import RandomisationTest, randomisation_test
from .analysis.results import AverageEffect, Estimate
from .analysis.sizing import smallest_lottery
from .figures.plots import plot_effect_curve, plot_estimate, plot_plan, shade_window
from .figures.sliders import slider
from .figures.style import COLOURS, use_style
from .files.reading import get_column, read_table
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
from .records.record import read_record
from .records.writing import fingerprint, write_assignment
from .reporting.report import Report, report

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

_moved.restore_paths()
