from datetime import date, time

import pandas as pd
import pytest

from lib import Design

DAYS = pd.Series(pd.date_range("2020-01-30", periods=2))
SPELLINGS = [
    *("2020-01-31", "31/01/2020", "1/31/20", "31.01.2020", "31. 1. 2020", "2020/1/31"),
    *("2020-01-31T09:30:00Z", "31 Jan 2020", "January 31, 2020", "Jan 31st 2020", "31-Jan-20"),
    *(
        "31jan2020",
        "31. März 2020",
        "31 de enero de 2020",
        "2020年1月31日",
        "Jan-20",
        "2020-01",
    ),
    *("2020Q1", "01/2020", "09:30", date(2020, 1, 31), date(1850, 1, 1), time(9, 30)),
]
TYPED = [DAYS, DAYS.astype(object), DAYS.astype("category"), DAYS.dt.to_period("M")]


@pytest.mark.parametrize("x", [*([cell, None] for cell in SPELLINGS), *TYPED, DAYS - DAYS[0]])
def test_dates_as_the_score_get_one_hint(x):
    with pytest.raises(ValueError, match="Convert dates to a number of days"):
        Design(0).probability(x)


@pytest.mark.parametrize("cell", ["absent", "1.234.567", "1,5", "10-20", "12 marks", "$2020"])
def test_other_text_does_not(cell):
    with pytest.raises(ValueError, match=r"text where a number belongs.*index 1\.$"):
        Design(0).probability([1, cell])
