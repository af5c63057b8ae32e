"""Where a worksheet shows something other than the values that it stores."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
from openpyxl.utils import get_column_letter

from ..inputs.messages import count, listing, warn


@dataclass
class Layout:
    """Rows and columns count from 0, and a range includes both of its ends."""

    hidden: list[tuple[int, int]] = field(default_factory=list)  # top, bottom
    merged: list[tuple[int, int, int, int]] = field(default_factory=list)  # then left, right
    unworked: list[tuple[int, int]] = field(default_factory=list)  # row, column

    def warn_of_formulas(self, header_row: int, path: Path) -> None:
        if cells := [cell for cell in self.unworked if cell[0] >= header_row]:
            warn(
                f"{path.name} has {count(len(cells), 'formula')} with no stored result, first "
                f"in cell {_address(*cells[0])}. Such a cell is read as missing, or as 0. Open "
                "the file in a spreadsheet, recalculate it (Ctrl+Alt+F9 in Excel, "
                "Ctrl+Shift+F9 in LibreOffice), and save it."
            )

    def warn_of_hidden_rows(self, body: pd.DataFrame, path: Path) -> None:
        rows, hidden = body.index.to_numpy(), np.zeros(len(body), bool)
        for top, bottom in self.hidden:
            hidden[_between(rows, top, bottom)] = True
        if hidden.any():
            warn(
                f"{path.name} has {count(hidden.sum(), 'row')} hidden or filtered out: "
                f"{listing((rows[hidden] + 1).tolist(), 5)}. Such rows are read like the rest. "
                "To leave them out, delete them from the sheet, or select rows by the column "
                "that was filtered. To keep them, show every row and save the file."
            )

    def warn_of_merged_cells(self, cells: pd.DataFrame, body: pd.DataFrame, path: Path) -> None:
        """Count the gaps in `body` where the sheet, whose `cells` these are, shows a value."""
        if not self.merged:
            return
        rows, columns = body.index.to_numpy(), body.columns.to_numpy()
        empty, lost, first = body.to_numpy() == "", 0, ""
        for top, bottom, left, right in sorted(self.merged):
            gaps = empty[_between(rows, top, bottom), _between(columns, left, right)].sum()
            if gaps and top in cells.index and left in cells and cells.at[top, left] != "":
                lost += gaps
                first = first or f"{_address(top, left)}:{_address(bottom, right)}"
        if lost:
            warn(
                f"{path.name} has merged cells, first {first}. Only the first cell of each "
                f"holds the value, which leaves {count(lost, 'cell')} missing. Unmerge them "
                "and fill in every cell. If a column is merged downwards and has no other "
                "gaps, table[name] = table[name].ffill() fills it."
            )


def _between(ordered: np.ndarray, first: int, last: int) -> slice:
    return slice(*ordered.searchsorted([first, last + 1]))


def _address(row: int, column: int) -> str:
    return f"{get_column_letter(column + 1)}{row + 1}"
