"""The data that the chapters use. `data/README.md` credits the sources."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from ..inputs import checks
from ..inputs.checks import Floats
from ..inputs.messages import listing


def data_path(name: str) -> Path:
    """Find a file that ships with the book, wherever the package is installed.

    Args:
        name: The file's name. An unknown one gets an error that lists them all.

    Returns:
        Its path.

    In the book:
        The chapter "A real tie-breaker: loans in Manila".

    Example:
        >>> import pandas as pd
        >>> from lib import data_path
        >>> summary = pd.read_csv(data_path("classroom_summary.csv"))
        >>> len(summary)
        71
    """
    package = Path(__file__).parents[1]
    # A wheel carries the folder inside the package; a checkout has it alongside.
    folder = package / "data" if (package / "data").is_dir() else package.parent / "data"
    if not (folder / name).is_file():
        shipped = sorted(path.name for path in folder.glob("*.csv"))
        names = listing(shipped, len(shipped))
        raise ValueError(f"No file {name!r} ships with the book. It has {names}.")
    return folder / name


def read_classroom_schools(path: str | Path) -> pd.DataFrame:
    """Read the paper's schools from Angrist and Lavy's file of classes.

    A school is kept if it has at most two classes, fewer than 80 pupils in the grade, and no
    missing class size or verbal score. Its `verbal` score is the mean over its classes,
    weighted by the number of pupils tested.

    Args:
        path: Your copy of `final4.dta`, which does not ship with the book.

    Returns:
        A DataFrame with a row for each school, and the columns `enrolment` and `verbal`.

    In the book:
        The chapter "Classroom data".

    Source:
        Angrist and Lavy (2009), for the data.

    Example:
        Here is a made-up file, with one school of two classes.

        >>> import pandas as pd
        >>> from lib import read_classroom_schools
        >>> classes = {"classize": [22, 23], "verbsize": [20, 20], "avgverb": [70, 80]}
        >>> pd.DataFrame(classes).assign(schlcode=1, c_size=45).to_stata("made_up.dta")
        >>> read_classroom_schools("made_up.dta").to_dict("records")
        [{'enrolment': 45, 'verbal': 75.0}]
    """
    classes = pd.read_stata(path, convert_categoricals=False)
    needed = ["schlcode", "c_size", "classize", "avgverb", "verbsize"]
    if absent := [name for name in needed if name not in classes]:
        raise ValueError(f"{path} is not final4.dta: it lacks {listing(absent)}.")
    classes = classes[needed].astype(float)
    classes["incomplete"] = classes[["classize", "avgverb"]].isna().any(axis=1)
    classes["points"] = classes["avgverb"] * classes["verbsize"]
    schools = classes.groupby("schlcode").agg(
        enrolment=("c_size", "first"),
        classes=("c_size", "size"),
        incomplete=("incomplete", "any"),
        points=("points", "sum"),
        tested=("verbsize", "sum"),
    )
    kept = schools.query("classes <= 2 and enrolment < 80 and not incomplete")
    verbal = kept["points"] / kept["tested"]
    return pd.DataFrame({"enrolment": kept["enrolment"].astype(int), "verbal": verbal})


def summarise_classroom(schools: pd.DataFrame) -> pd.DataFrame:
    """Summarise the schools at each enrolment.

    Args:
        schools: The table from `read_classroom_schools`.

    Returns:
        A DataFrame with a row for each `enrolment`, its number of `schools`, and their
        `verbal_mean` and `verbal_sd`. A single school has no SD.

    In the book:
        The chapter "Classroom data".

    Example:
        >>> import pandas as pd
        >>> from lib import summarise_classroom
        >>> schools = pd.DataFrame({"enrolment": [40, 40, 41], "verbal": [70, 74, 75]})
        >>> summarise_classroom(schools).round(1)
           enrolment  schools  verbal_mean  verbal_sd
        0         40        2         72.0        2.8
        1         41        1         75.0        NaN
    """
    checks.has_columns(schools, ["enrolment", "verbal"], "read_classroom_schools")
    groups = schools.groupby("enrolment")["verbal"]
    return groups.agg(schools="size", verbal_mean="mean", verbal_sd="std").reset_index()


def classroom_summary() -> pd.DataFrame:
    """Load the summary of the classroom study that ships with the book.

    Returns:
        The DataFrame that `summarise_classroom` makes of the paper's schools.

    In the book:
        The chapter "Classroom data".

    Source:
        Angrist and Lavy (2009), for the data.

    Example:
        >>> from lib import classroom_summary
        >>> print(classroom_summary()["schools"].sum())
        711
    """
    return pd.read_csv(data_path("classroom_summary.csv"))


def stand_in_rows(
    summary: pd.DataFrame,
    *,
    columns: Sequence[str] = ("enrolment", "schools", "verbal_mean", "verbal_sd"),
) -> tuple[Floats, Floats]:
    """Make artificial rows that have the count, mean and SD of each row of a summary.

    They are not real subjects. They serve because least-squares fits in the score, and the sums
    of their squared residuals, depend on the outcomes through those three alone.

    Args:
        summary: A DataFrame, such as that of `classroom_summary`.
        columns: The names of its score, count, mean and SD.

    Returns:
        Two arrays, of the scores and the outcomes.

    In the book:
        The chapter "Classroom data".

    Example:
        >>> import pandas as pd
        >>> from lib import stand_in_rows
        >>> summary = pd.DataFrame({"age": [20], "n": [3], "mean": [10], "sd": [2]})
        >>> x, y = stand_in_rows(summary, columns=["age", "n", "mean", "sd"])
        >>> print(x, y)
        [20. 20. 20.] [ 8. 10. 12.]
    """
    if len(columns) != 4 or not set(columns) <= set(summary):
        raise ValueError(
            f"columns must name the summary's score, count, mean and SD; got {columns!r}."
        )
    score, count, mean, sd = columns
    counts = summary[count].to_numpy()
    patterns = [np.arange(n) - (n - 1) / 2 for n in counts]
    unit = np.concatenate([p / p.std(ddof=1) if p.size > 1 else p for p in patterns])
    rows = summary.iloc[np.repeat(np.arange(counts.size), counts)]
    y = rows[mean] + rows[sd].fillna(0) * unit
    return rows[score].to_numpy(float), y.to_numpy(float)
