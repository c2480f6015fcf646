"""Random members, for the benchmarks and the bundled example.

python benchmarks/generated_lives.py    writes the example in mortframe/datasets again
"""

from pathlib import Path

import numpy as np
import pandas as pd

DATE = "2026-09-30"
_YEAR = 365.25  # days


def members(n: int, seed: int = 0, married: float = 0.7) -> pd.DataFrame:
    """Pensioners and deferred members, aged 35 to 100 at `DATE`."""
    rng = np.random.default_rng(seed)
    age, male = rng.triangular(35, 70, 100, n), rng.random(n) < 0.55
    spouse_age = age + np.where(male, -3, 3) + rng.normal(0, 3, n)
    retires = rng.choice([60, 65, 67], n)
    deferred, has_spouse = age < retires, rng.random(n) < married

    def born(ages: np.ndarray) -> np.ndarray:
        return (np.datetime64(DATE) - (ages * _YEAR).astype(int)).astype(str)

    return pd.DataFrame(
        {
            "Member ID": [f"GENERATED-{i + 1:04d}" for i in range(n)],
            "Section": rng.choice(["Staff", "Works"], n),
            "Status": np.where(deferred, "Deferred", "Pensioner"),
            "Sex": np.where(male, "M", "F"),
            "Date of birth": born(age),
            "Annual pension": rng.lognormal(8.8, 0.7, n).round(2),
            "Retirement age": retires,
            "Escalation": rng.choice([0, 0.025, 0.03], n),
            "Revaluation": 0.02,
            "Guarantee": np.clip(retires + 5 - age, 0, 5).round(2),
            "Spouse fraction": 0.5 * has_spouse,
            "Spouse date of birth": np.where(has_spouse, born(spouse_age), ""),
        }
    )


if __name__ == "__main__":
    folder = Path(__file__).parents[1] / "mortframe" / "datasets"
    note = "# Generated at random by benchmarks/generated_lives.py. These are no real people.\n"
    (folder / "generated_members.csv").write_text(note + members(300).to_csv(index=False))
