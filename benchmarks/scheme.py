"""Value a large pension scheme, and refit for one-year risk.

python benchmarks/scheme.py
"""

import warnings

import pandas as pd

import mortframe as mf
from common import best_time, print_markdown, process_peak, took
from generated_lives import DATE, members
from mortframe.valuation import AnnuityBook, CloseTable, LifeAnnuity, OneYearRisk
from mortframe.valuation.books import valued_book


def book(n: int) -> AnnuityBook:
    return AnnuityBook(members(n, married=1), valuation_date=DATE, frequency=12)


def grouping_error(n: int, paths: mf.Projection) -> float:
    usual, values = valued_book.MOST_EXACT_CELLS, []
    for valued_book.MOST_EXACT_CELLS in (0, float("inf")):
        values.append(book(n).transform(paths)["liability"])
    valued_book.MOST_EXACT_CELLS = usual
    return float((values[0] / values[1] - 1).abs().max())


def main() -> None:
    warnings.simplefilter("ignore")
    data = mf.datasets.load_denmark().select(ages=(20, None))
    model, close, rows = mf.get_model("auto").fit(data), CloseTable().transform, []
    for name, rates in (
        ("the central forecast", lambda: close(model.predict(125))),
        ("1,000 paths of Auto", lambda: close(model.simulate(125, 1000, 0))),
    ):
        small, large = (
            best_time(lambda own=book(n), rates=rates: own.transform(rates()), 2)  # noqa: B008
            for n in (10_000, 100_000)
        )
        rows.append([f"100,000 members, on {name}", took(large), f"{large / small:.1f}x"])
    peak = process_peak()
    men = data.select(populations="male", ages=(50, None))
    risk = OneYearRisk("poisson-lee-carter", LifeAnnuity(65), 1000, 0)
    rows.append(["1,000 one-year refits", took(best_time(lambda: risk.fit_transform(men), 2)), ""])
    print_markdown(pd.DataFrame(rows, columns=["case", "time", "against a tenth of the members"]))
    print(f"The whole process held at most {peak}.")
    for n in (250, 2000):
        error = grouping_error(n, close(model.simulate(125, 100, 0)))
        print(f"{n:,} members: the largest error of 100 grouped paths is {error:.1e}.")


if __name__ == "__main__":
    main()
