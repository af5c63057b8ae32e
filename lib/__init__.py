"""Plan, assign and analyse tie-breaker designs."""

from .datasets import (
    classroom_summary,
    data_path,
    read_classroom_schools,
    stand_in_rows,
    summarise_classroom,
)
from .design import Design
from .estimation import average_effect, effect_curve, estimate
from .ik import ik_bandwidth
from .intervals import half_width
from .kernels import KERNELS, Kernel
from .messages import StudyWarning
from .planning import plan
from .plots import plot_effect_curve, plot_estimate, plot_plan, shade_window
from .reading import get_column, read_table
from .results import AverageEffect, Estimate
from .scenarios import SCENARIOS, Scenario
from .simulation import estimate_weights, simulate_efficiency
from .sliders import slider
from .style import COLOURS, use_style
from .theory import (
    amse_constants,
    bias_coefficient,
    bias_free_ratio,
    efficiency,
    relative_amse,
    sample_size_ratio,
)
from .writing import write_assignment

__all__ = [
    "AverageEffect",
    "COLOURS",
    "Design",
    "Estimate",
    "KERNELS",
    "Kernel",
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
    "get_column",
    "half_width",
    "ik_bandwidth",
    "plan",
    "plot_effect_curve",
    "plot_estimate",
    "plot_plan",
    "read_classroom_schools",
    "read_table",
    "relative_amse",
    "sample_size_ratio",
    "shade_window",
    "simulate_efficiency",
    "slider",
    "stand_in_rows",
    "summarise_classroom",
    "use_style",
    "write_assignment",
]
