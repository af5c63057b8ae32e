"""What a report is asked for, and whether the study's designs can give it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ..analysis.agreement import check_randomised
from ..analysis.allocation import Lotteries, each_design
from ..analysis.options import Options
from ..files.tables import some_columns
from ..inputs.messages import listing
from ..paper.design import Design
from ..records.record import Record


@dataclass(frozen=True)
class Request:
    """A report's arguments, apart from the columns that it analyses."""

    baseline: dict[str, pd.Series]
    by: pd.Series | None
    lotteries: Lotteries | None
    average: bool  # whether that is the target
    stratified: bool
    options: Options
    treatment: str


def checked_designs(
    design: Any, records: list[Record], average: bool, options: Options
) -> list[Design]:
    """Return the study's designs, unless they cannot give what was asked for."""
    recorded = [record.design for record in records]
    if design is None and not records:
        raise ValueError("Pass the design, or the lottery's record with record=.")
    designs = recorded if design is None else each_design(design)
    if isinstance(design, Design) and len(set(recorded)) > 1:
        raise ValueError(
            "The records differ in their design, so one design cannot stand for them all. "
            'Leave it out, and pass target="average".'
        )
    if average:
        check_randomised('the average that target="average" asks for', *designs)
    if isinstance(design, Mapping) or len(set(designs)) > 1:
        advice = "For an effect at a score, analyse each by itself, and combine them with pool."
        if not average:
            raise ValueError(
                "Lotteries with their own designs share no threshold, so pass "
                f'target="average". {advice}'
            )
        if unused := options.for_a_score:
            raise ValueError(
                f"{unused[0]}= is for the effect at one score, and lotteries with their own "
                f"designs share none. Leave it out. {advice}"
            )
    return designs


def checked_outcomes(
    table: pd.DataFrame, names: Any, average: bool, options: Options
) -> list[pd.Series]:
    outcomes = some_columns(table, names, "outcome")
    chosen = [column.name for column in outcomes]
    if not outcomes or len(set(chosen)) < len(chosen):
        raise ValueError(
            f"outcome must name one column or more, each once; got [{listing(chosen)}]."
        )
    bounds = [name for name in options.for_a_score if name.endswith("smoothness")]
    if len(outcomes) > 1 and bounds and not average:
        raise ValueError(
            f"{bounds[0]}= is in one outcome's units, so it cannot serve several. Leave it "
            "out, or report on each outcome by itself."
        )
    return outcomes
