import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from lib import (
    Design,
    classroom_summary,
    estimate,
    ik_bandwidth,
    read_classroom_schools,
    simulate_efficiency,
    stand_in_rows,
    summarise_classroom,
)

from ..outside import outside

X, Y = stand_in_rows(classroom_summary())


def analyse(x, y, kernel, version=2009):
    h = ik_bandwidth(x, y, 40.5, kernel=kernel, version=version)
    return estimate(x, y, Design(40.5), bandwidth=h, kernel=kernel, variance="homoskedastic")


@pytest.mark.parametrize(
    ("kernel", "h", "later_h", "n", "effect", "interval"),
    [
        ("boxcar", 7.09, 22.87, 131, 3.8465, [-1.47, 9.16]),
        ("triangular", 9.02, 29.09, 177, 3.4871, [-2.38, 9.36]),
    ],
)
def test_bandwidths_and_intervals(kernel, h, later_h, n, effect, interval):
    fit = analyse(X, Y, kernel)
    assert (X.size, np.unique(X).size) == (711, 71)
    assert (round(fit.bandwidth, 2), fit.n_treated + fit.n_control) == (h, n)
    assert round(fit.effect, 4) == effect
    assert np.round(fit.ci_conventional, 2).tolist() == interval
    assert round(analyse(X, Y, kernel, 2012).bandwidth, 2) == later_h


@pytest.mark.parametrize(
    ("kernel", "h", "means"),
    [
        ("boxcar", 7.09, [1.13, 1.51, 2.14, 2.52, 3.35, 4.05, 4.34, 4.34, 4.34]),
        ("triangular", 9.02, [1.10, 1.42, 1.94, 2.25, 2.89, 3.43, 3.76, 3.89, 3.90]),
    ],
)
def test_mean_efficiency(kernel, h, means):
    ratios = [
        simulate_efficiency(X, Design(40.5, r), h, kernel=kernel, rng=0) for r in range(1, 10)
    ]
    assert_allclose(
        np.mean(ratios, axis=1), means, atol=0.01
    )  # rounding, plus simulation error
    assert np.std(ratios, axis=1).max() < 0.04


def test_summary_gives_what_the_raw_file_gives():
    schools = read_classroom_schools(outside("final4.dta"))
    pd.testing.assert_frame_equal(summarise_classroom(schools), classroom_summary(), rtol=1e-12)
    for kernel in ("boxcar", "triangular"):
        for version in (2009, 2012):
            raw = analyse(schools["enrolment"], schools["verbal"], kernel, version)
            ours = analyse(X, Y, kernel, version)
            assert_allclose(
                [raw.bandwidth, *raw.ci_conventional, *raw.ci],
                [ours.bandwidth, *ours.ci_conventional, *ours.ci],
                rtol=1e-9,
            )


def test_filter_on_a_made_up_file(tmp_path):
    rows = [(1, 50, 25, 60, 10), (1, 50, 25, 80, 30), (2, 80, 40, 70, 40), (3, 45, 20, 70, 20)]
    rows += [(3, 45, 25, np.nan, 20), *[(4, 60, 20, 70, 20)] * 3]
    table = pd.DataFrame(
        rows, columns=["schlcode", "c_size", "classize", "avgverb", "verbsize"]
    )
    table.to_stata(tmp_path / "a.dta")
    assert read_classroom_schools(tmp_path / "a.dta").to_numpy().tolist() == [[50, 75]]


@pytest.mark.parametrize(
    ("x", "y", "options", "message"),
    [
        (X, Y, {"version": 2010}, "2009 or 2012"),
        (X, 0 * Y, {}, "outcome is constant"),
        (X + 100, Y, {}, "outside the data"),
        (np.minimum(X, 42), Y, {}, "3 distinct scores above"),
    ],
)
def test_ik_refusals(x, y, options, message):
    with pytest.raises(ValueError, match=message):
        ik_bandwidth(x, y, 40.5, **options)


def test_summarising_the_wrong_table_names_what_it_lacks():
    with pytest.raises(ValueError, match="lacks 'verbal'"):
        summarise_classroom(classroom_summary())
