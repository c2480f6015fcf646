"""What the studies share: their arguments, their data, and how they show tables and figures."""

import argparse
import sys
import warnings
from pathlib import Path
from types import TracebackType

import pandas as pd
from matplotlib.figure import Figure
from sklearn.pipeline import make_pipeline

import mortframe as mf
from mortframe.io.atomic import replacing
from mortframe.valuation import Step, completing_steps

FIRST_YEAR, OLDEST = 1950, 100


class Study:
    """One run of a study, on the files named or else on the bundled Danish data."""

    def __init__(self, name: str, description: str) -> None:
        parser = argparse.ArgumentParser(description=description)
        parser.add_argument("files", nargs="*", type=Path, help="by default, the bundled data")
        parser.add_argument(
            "--years", nargs=2, type=int, metavar=("FIRST", "LAST"), help="by default, from 1950"
        )
        parser.add_argument("--out", type=Path, default=Path(), help="the folder for the figure")
        given = parser.parse_args()
        self.picture, self.bundled = given.out / f"{name}.png", not given.files
        _speak_plainly()
        self.data = _load(given.files, given.years and tuple(given.years))
        print(f"{'Bundled Danish data' if self.bundled else 'Data'}: {self.data.grid}.\n")

    @property
    def sexes(self) -> mf.MortalityData:
        """The data without any total that repeats its female and male parts."""
        totals = self.data.grid.redundant_totals
        return self.data.select(populations=[p for p in self.data.populations if p not in totals])

    def need(self, condition: object, what: str) -> None:
        if not condition:
            raise mf.DataError(f"This study needs {what}. Give it other files, or other --years.")

    def show(self, table: pd.DataFrame, digits: int = 2) -> None:
        """Print a Markdown table. Published figures are of other countries than the bundled one."""
        if self.bundled:
            table = table.loc[:, [not name.startswith("published") for name in table]]
        flat = table.reset_index()
        for row in [flat.columns, ["---"] * flat.shape[1], *flat.itertuples(index=False)]:
            print("|", " | ".join(_text(cell, digits) for cell in row), "|")
        print()

    def save(self, figure: Figure) -> None:
        self.picture.parent.mkdir(parents=True, exist_ok=True)
        with replacing(self.picture) as draft:
            figure.savefig(draft, format="png", dpi=90)
        print(f"Wrote {self.picture}.")


def by_birth(step: Step, rates: mf.Projection) -> pd.Series:
    """A step's value on the completed rates, with the year of birth in place of age and year."""
    values = make_pipeline(*completing_steps(rates), step).fit_transform(rates)
    table = values.reset_index(["age", "year"])
    return table.set_index((table["year"] - table["age"]).rename("born"), append=True).iloc[:, -1]


def _speak_plainly() -> None:
    """Show each warning once, and an error in the data, as a line with no traceback."""
    said = set()

    def say(prefix: str, message: object) -> None:
        if (line := f"{prefix}: {message}".replace("years=", "--years")) not in said:
            said.add(line)
            print(line, file=sys.stderr)

    def stop(
        kind: type[BaseException], error: BaseException, traceback: TracebackType | None
    ) -> None:
        if isinstance(error, mf.DataError):
            say("Error", error)
        else:
            sys.__excepthook__(kind, error, traceback)

    warnings.showwarning = lambda message, *_: say("Warning", message)
    sys.excepthook = stop


def _load(files: list[Path], years: tuple[int, int] | None) -> mf.MortalityData:
    data = mf.read(*files, years=years) if files else mf.datasets.load_denmark().select(years=years)
    if years is None and data.years[-1] >= FIRST_YEAR + 20:
        data = data.select(years=(FIRST_YEAR, None))
    if data.ages[-1] <= OLDEST:
        return data
    return data.select(ages=(None, OLDEST)) if data.exposure is None else data.pool_ages(OLDEST)


def _text(cell: object, digits: int) -> str:
    if not isinstance(cell, float):
        return str(cell)
    return "-" if pd.isna(cell) else f"{cell:.{digits}f}"
