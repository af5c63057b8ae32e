import pytest
from hypothesis import settings

from lib import SCENARIOS, Design

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=40
)
settings.load_profile("seeded")


@pytest.fixture
def study():
    """Keyword arguments for a well-behaved TBD."""
    design = Design(0, 0.25)
    x, y, treated = SCENARIOS["sine"].draw(2000, design, rng=0)
    return {"x": x, "y": y, "design": design, "treated": treated}
