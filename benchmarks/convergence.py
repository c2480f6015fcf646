"""Fit every model to both sexes of every country, and count what converges.

python benchmarks/convergence.py [HMD_FOLDER]
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

import mortframe as mf
from common import DATA, OLD_AGES_ONLY, countries, print_markdown
from mortframe.exceptions import StabilityWarning, collect_notices
from mortframe.registry import registry


def trial(name: str, data: mf.MortalityData) -> list[dict[str, bool]]:
    """What happened in each fit: one for each sex, or one of both."""
    alone = mf.get_model(name).tags.populations == "one"
    rows = []
    for part in [data.select(populations=sex) for sex in data.populations] if alone else [data]:
        with collect_notices() as notices:
            model = mf.get_model(name).fit(part)
        rates = (model.predict(part), model.predict(50), model.simulate(50, 50, random_state=0))
        said = {notice.category.__name__ for notice in notices}
        converged = getattr(model, "converged_", True)
        rows.append(
            {
                "finite": all(np.isfinite(np.log(r.rates)).all() for r in rates),
                "converged": converged,
                "said it did not": not converged and "ConvergenceWarning" in said,
                "stability warning": StabilityWarning.__name__ in said,
            }
        )
    return rows


def main(folder: Path) -> None:
    every, rows = countries(folder), []
    for name in registry.entries("model"):
        for ages in [(55, 89)] if name in OLD_AGES_ONLY else [(55, 89), (0, 100)]:
            fits = [row for data in every.values() for row in trial(name, data.select(ages=ages))]
            counts = pd.DataFrame(fits).sum()
            rows.append({"model": name, "ages": "{}-{}".format(*ages), "fits": len(fits), **counts})
    table = pd.DataFrame(rows)
    sound = table[["finite", "converged"]].min(axis=1) == table["fits"]
    clean = sound & (table["stability warning"] == 0)
    print(
        f"{clean.sum()} of {len(table)} cases are finite and converge with no warning. The rest:\n"
    )
    print_markdown(table[~clean])


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else DATA / "hmd")
