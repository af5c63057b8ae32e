"""Syllabi cite the first release's pages and exercises, so those stay where they were."""

import pytest
from _tools.names import targets
from _tools.sources import docname, pages

EXERCISES = {
    "01_three_designs": "collinearity off-centre cheapest",
    "02_local_linear": "moments own-kernel widest",
    "03_amse": "boxcar bias-share borrowed",
    "04_efficiency": "boxcar-form skewed halve",
    "05_unequal_probability": "best-p equal-noise guess",
    "06_bias_free_bandwidth": "boxcar-zero sloped-density false-comfort",
    "07_classroom": "sufficient units heaping",
    "08_intervals": "positive-weights clusters hidden-bend",
    "09_planning": "displaced cohorts wrong-guess",
    "10_real_experiment": "thinning placebo unfair",
    "11_your_own_data": "rescale balance declined",
}
OTHER_PAGES = (
    "index teaching algebra paper_map benchmark files api notation glossary bibliography"
)


def test_pages_keep_their_addresses():
    released = {f"book/{stem}" for stem in [*EXERCISES, *OTHER_PAGES.split()]}
    assert released <= set(map(docname, pages()))


@pytest.mark.parametrize("stem", EXERCISES)
def test_exercises_keep_their_numbers(stem):
    for number, label in enumerate(EXERCISES[stem].split(), 1):
        name, page = targets()[f"ex-{label}"]
        assert (name, page.stem) == (f"Exercise {int(stem[:2])}.{number}", stem)
