"""The simulated scholarship study of "Your own data". Run as a module to rewrite its files."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from lib import Design, write_assignment

DESIGN = Design(70, 8)
EFFECT = 0.3
SEED = "3 1 4 1 5 2 6 5 3 5"


def tables(n=800):
    rng = np.random.default_rng(11)
    score = rng.normal(65, 11, n).clip(0, 100).round(1)
    applicants = pd.DataFrame(
        {
            "Applicant": [f"{i:03d}" for i in range(1, n + 1)],
            "Age": 17 + rng.poisson(1.5, n),
            "Entrance score": score,
        }
    )
    treated = DESIGN.assign(score, rng=2027)
    mean = 2.6 + 0.02 * (score - 70) - 0.0002 * (score - 70) ** 2 + EFFECT * treated
    gpa = (mean + rng.normal(0, 0.35, n)).clip(0, 4).round(2)
    gpa[rng.choice(n, 6, replace=False)] = np.nan
    study = applicants.assign(
        probability=DESIGN.probability(score), treated=treated.astype(int)
    )
    study["First-year GPA"] = gpa
    with TemporaryDirectory() as folder:
        options = {"score": "Entrance score", "id": "Applicant", "public_seed": SEED}
        public = write_assignment(applicants, Path(folder, "drawn.csv"), DESIGN, **options)
    # The same students and the same luck, under the other lottery.
    gpa = gpa + EFFECT * (public["treated"] - treated)
    public["First-year GPA"] = gpa.clip(0, 4).round(2)
    return {
        "simulated_applicants.csv": applicants,
        "simulated_study.csv": study,
        "simulated_public_study.csv": public,
    }


if __name__ == "__main__":
    for name, table in tables().items():
        table.to_csv(Path(__file__).parents[1] / "data" / name, index=False)
