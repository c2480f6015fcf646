"""What a backtest gives."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from sklearn.pipeline import Pipeline

from mortframe import metrics
from mortframe._checks import check_choice
from mortframe._help import documented
from mortframe._typing import Array, Scale
from mortframe._words import count_of, spans
from mortframe.base import for_data, mean_log_rates
from mortframe.base.simulate import ModelPipeline
from mortframe.data import MortalityData
from mortframe.data.assumptions import stated
from mortframe.evaluation.comparison import priced, selection, verdict
from mortframe.exceptions import DataError
from mortframe.metrics.uncertainty import LEVEL
from mortframe.metrics.values import ANNUITY_INTEREST
from mortframe.registry import registry

GROUPINGS = ("horizon", "origin", "age", "age_band", "population")
AGE_BANDS = {
    "0-14": (0, 14),
    "15-39": (15, 39),
    "40-59": (40, 59),
    "60-79": (60, 79),
    "80+": (80, None),
}
_SAME_RATE = 1e-4
EVENT_COLUMNS = ["candidate", "origin", "population", "kind", "category", "message"]


@documented
@dataclass(repr=False, eq=False)
class BacktestResult:
    """Every candidate's forecasts from every origin, beside the data as observed.

    Attributes
    ----------
    data : MortalityData
    candidates : list of str
    splits : list of (train, test)
        Positions of the years in `data`.
    arrays : dict
        `"predicted"` holds rates shaped `(candidate, origin, test year, age, population)`.
    events : DataFrame
        Failures and warnings.
    seconds : ndarray (candidate,)
        Time spent fitting and forecasting. Shared work counts for the first candidate to need it.
    estimators : dict
        The unfitted candidates.
    level : float
        The probability of the intervals that were scored.

    References
    ----------
    Diebold and Mariano (1995): For `diebold_mariano`
    Lazarus and others (2018): For the use of cosine waves in that test
    Hansen, Lunde and Nason (2011): For the idea of `confidence_set`
    Gneiting and Raftery (2007): For the interval score and the CRPS
    """

    data: MortalityData
    candidates: list[str]
    splits: list[tuple[Array, Array]]
    arrays: dict[str, Array]
    events: pd.DataFrame
    seconds: Array
    estimators: Mapping[str, Any]
    level: float = LEVEL

    @property
    def origins(self) -> Array:
        return np.array([self.data.years[train[-1]] for train, _ in self.splits])

    @property
    def failures(self) -> pd.DataFrame:
        """The fits that failed: candidate, origin, population, error and message."""
        return self._events("failure").rename(columns={"category": "error"})

    @property
    def warnings(self) -> pd.DataFrame:
        """The warnings of every fit, such as those that did not converge."""
        return self._events("warning")

    def _events(self, kind: str) -> pd.DataFrame:
        return self.events[self.events["kind"] == kind].drop(columns="kind").reset_index(drop=True)

    @cached_property
    def test_rows(self) -> Array:
        """The position in `data` of each `(origin, test year)`; -1 where an origin has fewer."""
        rows = np.full((len(self.splits), max(len(test) for _, test in self.splits)), -1)
        for row, (_, test) in zip(rows, self.splits):
            row[: len(test)] = test
        return rows

    @property
    def horizons(self) -> Array:
        """How far ahead each `(origin, test year)` is."""
        return self.data.years[self.test_rows] - self.origins[:, None]

    @cached_property
    def tested(self) -> Array:
        """Whether each `(origin, test year, 1, 1)` exists."""
        return (self.test_rows >= 0)[:, :, None, None]

    @cached_property
    def _observed(self) -> tuple[Array, Array, Array | None]:
        data = self.data
        baseline = np.array([mean_log_rates(data.take(train)) for train, _ in self.splits])
        exposure = None if data.exposure is None else data.exposure[self.test_rows]
        rates = np.where(self.tested, data.rates[self.test_rows], np.nan)
        return rates, baseline[:, None], exposure

    def cells(self, candidate: str, scale: str = "rate") -> metrics.Cells:
        """One candidate's forecasts beside the data, as `(origin, test year, age, population)`."""
        check_choice("candidate", candidate, self.candidates)
        check_choice("scale", scale, metrics.SCALES)
        observed, baseline, exposure = self._observed
        own = {key: array[self.candidates.index(candidate)] for key, array in self.arrays.items()}
        predicted = own.pop("predicted")
        years = np.where(self.test_rows >= 0, self.data.years[self.test_rows], -1)
        return metrics.Cells(
            observed, predicted, baseline, exposure, scale, self.data.grid, own or None, years
        )

    def summary(
        self,
        by: str | None = None,
        scale: Scale = "rate",
        bands: Mapping[str, Any] | None = None,
        candidates: Sequence[str] | None = None,
        scores: Sequence[str] | None = None,
    ) -> pd.DataFrame:
        """A row for each candidate, best first by `log_mse`.

        A candidate that failed anywhere in a row's cells has no scores there, and comes last, so
        that it cannot win on fewer cells.

        Parameters
        ----------
        by : {"horizon", "origin", "age", "age_band", "population"}, optional
            Gives a row for each candidate and each of these.
        scale : {"rate", "log"}
            For all but `log_mse` and `explanation_ratio`, which are always of log rates.
        bands : dict, optional
            Named ranges of ages for `"age_band"`, as in `{"pensioners": (65, 89)}`.
        candidates : list of str, optional
            Only these.
        scores : list of str, optional
            Only these, as far as they apply.
        """
        if bands and by != "age_band":
            raise ValueError("bands= names the rows of by='age_band'. Say that too.")
        for name in (scores := [scores] if isinstance(scores, str) else scores) or ():
            registry.get("metric", name)
        labels, total = self._grouping(by, bands or AGE_BANDS)
        by_age = by in ("age", "age_band")
        names = self.ranking if candidates is None else list(candidates)
        tables = {name: self._scores(name, scale, total, by_age, scores) for name in names}
        if by is not None:
            index = pd.Index(labels, name=by)
            parts = {name: table.set_axis(index) for name, table in tables.items()}
            return stated(pd.concat(parts, names=["candidate"]), self._assumptions(scale))
        table = pd.concat(tables.values()).set_axis(pd.Index(names, name="candidate"))
        counts = self.failures["candidate"].value_counts()
        table["n_failures"] = [int(counts.get(name, 0)) for name in names]
        return stated(table, self._assumptions(scale))

    def _assumptions(self, scale: str) -> dict[str, str]:
        facts = self.data.grid.assumptions()
        furthest = count_of(self.horizons.max(), "year")
        made_by = facts.pop("model", None)  # of a saved forecast, and no candidate here
        source = facts.get("data"), made_by and f"rates from {made_by}", str(self.data.grid)
        return facts | {
            "result": f"a backtest, with errors in {'rates' if scale == 'rate' else 'log rates'}",
            "data": "; ".join(filter(None, source)),
            "origins": f"{spans(self.origins)}, each up to {furthest} ahead",
            "basis": "period, for life expectancy at the youngest age and an annuity from 65"
            + priced.in_words(self.data.grid),
            "interest": f"{ANNUITY_INTEREST:.0%} a year, for the annuities",
            "interval": f"{100 * self.level:g}% intervals were scored" * ("covered" in self.arrays),
        }

    def _scores(
        self,
        name: str,
        scale: str,
        total: Callable[[Array], Array],
        by_age: bool,
        only: Sequence[str] | None,
    ) -> pd.DataFrame:
        cells = self.cells(name, scale)
        broken = total(np.isnan(cells.predicted_rates) & self.tested) > 0
        columns = {
            key: np.where(broken, np.nan, metric.over(cells, total)[0])
            for key, metric in metrics.registered().items()
            if (only is None or key in only)
            and metric.applies_to(cells)
            and not (by_age and metric.needs in ("schedules", "values"))
        }
        columns["n_cells"] = total(np.broadcast_to(self.tested, cells.observed.shape)).astype(int)
        counts = metrics.left_out(cells, lambda flags: total(flags & self.tested).astype(int))
        return pd.DataFrame(columns | counts)

    def _grouping(
        self, by: str | None, bands: Mapping[str, Any]
    ) -> tuple[list[Any], Callable[[Array], Array]]:
        """The groups' labels, and what sums an array of cells within each."""
        check_choice("by", by, (None, *GROUPINGS))
        if by is None:
            return ["all"], lambda cells: np.atleast_1d(cells.sum())
        if by == "horizon":
            ahead = self.horizons
            horizons = np.unique(ahead[self.test_rows >= 0])
            member = (ahead == horizons[:, None, None]) & (self.test_rows >= 0)
            return horizons.tolist(), lambda c: (member * c.sum(axis=(2, 3))).sum(axis=(1, 2))
        if by == "age_band":
            names, inside = _age_bands(self.data, bands)
            return names, lambda cells: inside @ cells.sum(axis=(0, 1, 3))
        others, labels = {
            "origin": ((1, 2, 3), self.origins.tolist()),
            "age": ((0, 1, 3), self.data.ages.tolist()),
            "population": ((0, 1, 2), list(self.data.populations)),
        }[by]
        return labels, lambda cells: cells.sum(axis=others)

    @cached_property
    def ranking(self) -> list[str]:
        """The candidates, best first by `log_mse`; those with failures come last."""
        failed = self.failures["candidate"].value_counts()

        def rank(name: str) -> tuple[int, float]:
            score = float(metrics.log_mse.over(self.cells(name))[0])
            return int(failed.get(name, 0)), np.inf if np.isnan(score) else score

        return sorted(self.candidates, key=rank)

    @property
    def best(self) -> str:
        """The name of the winner."""
        if self.ranking[0] in set((failures := self.failures)["candidate"]):
            first = failures.iloc[0]
            raise DataError(
                f"Every candidate failed somewhere. {first['candidate']}: {first['message']}"
            )
        return self.ranking[0]

    @cached_property
    def twins(self) -> dict[str, str]:
        """For each candidate whose central forecasts repeat a better-placed one's, that one's name.

        Forecasts count as the same if every rate agrees to 0.01%.
        """
        tested, twins = self.tested[..., 0, 0], {}
        firsts: dict[str, Array] = {}
        for name in self.ranking:
            own = self.arrays["predicted"][self.candidates.index(name)]
            for first, other in firsts.items():
                # The first origin tells most pairs apart, at little cost.
                parts = ((own[at], other[at]) for at in ((0, 0), tested))
                if all(np.allclose(a, b, rtol=_SAME_RATE, atol=0) for a, b in parts):
                    twins[name] = first
                    break
            else:
                firsts[name] = own
        return twins

    def verdict(self) -> str:
        """In words: which candidate won, and whether the gaps to the others are beyond chance."""
        return verdict.verdict(self)

    def leaderboard(
        self, scores: Sequence[str] | None = None, by: str | None = None
    ) -> pd.DataFrame:
        """The main scores, for a paper. `mortframe.write` saves it as .tex, .md or .xlsx.

        It starts with `log_mse`, which ranks the candidates. In those files, numbers are rounded
        and the best of each score is bold.

        Parameters
        ----------
        scores : list of str, optional
            The other columns of `summary` to show.
        by : {"horizon", "origin", "age", "age_band", "population"}, optional
            Gives a row for each candidate and each of these.
        """
        chosen = [scores] if isinstance(scores, str) else scores
        return verdict.leaderboard(self, None if chosen is None else list(chosen), by)

    def cohort_values(self) -> pd.DataFrame:
        """Each forecast of a cohort's annuity and life expectancy, beside what came to pass.

        Cohorts are aged 50, 55 and so on at the start of the first test year. Each is followed for
        its `term`: to the end of the test years, or of the ages. The annuity is 1 a year in arrears
        at 4%. With sample paths, there are also `lower`, `upper` and `covered`.
        """
        facts = self._assumptions("rate") | {"result": "a backtest of values", "basis": "cohort"}
        tables = {
            name: priced.values_table(self.cells(name), self.origins) for name in self.ranking
        }
        return stated(pd.concat(tables, names=["candidate"]), facts)

    def losses(self, metric: str = "log_mse") -> selection.Losses:
        """A metric's sums by origin and test year, for the candidates that never failed."""
        measure = registry.get("metric", metric)
        if measure.best != "low":
            raise ValueError(
                f"{metric} is not a loss. Use a metric where lower is better, such as log_mse."
            )
        failed = set(self.failures["candidate"])
        # Where every one failed, `best` raises the error that says so.
        names = [name for name in self.ranking if name not in failed] or [self.best]
        scores = [measure.over(self.cells(name), lambda c: c.sum(axis=2)) for name in names]
        means, counts = np.array(scores).swapaxes(0, 1)
        sums, grid = np.nan_to_num(means) * counts, self.data.grid
        # The same central forecast may come with other paths.
        twins = {} if measure.needs == "paths" else self.twins
        return selection.Losses(
            names,
            self.origins,
            self.horizons,
            sums.sum(axis=3),
            counts.sum(axis=3),
            grid.year_step,
            (sums, counts),
            grid.populations,
            twins,
        )

    def nested(self, metric: str = "log_mse") -> pd.DataFrame:
        """Score the selection itself: at each origin, choose from the earlier results alone.

        The winner's score in `summary` is too good, since it was picked on those same years. The
        mean of `score` here is what choosing by backtest really delivers.
        """
        return selection.nested(self.losses(metric))

    def diebold_mariano(
        self, against: str | None = None, metric: str = "log_mse", horizon: int | None = None
    ) -> pd.DataFrame:
        """Test each candidate's loss against one's, by default the winner's.

        The test is of the log of the ratio of two losses, over all origins and places. Where the
        origins are too few, `p_value` is NaN, and `origins_needed` says how many would do.

        Parameters
        ----------
        against : str, optional
        metric : str
        horizon : int, optional
            Test the errors up to this many years ahead. By default all, as they are ranked.

        Returns
        -------
        DataFrame
            `difference` is that of the two mean losses, and `typical_ratio` is the geometric mean
            of their ratios. `statistic` is a normal score. `reading` says the outcome in words.
        """
        if against in set(self.failures["candidate"]):
            raise DataError(
                f"{against} failed at some origins, so it has no score to test against."
            )
        return selection.diebold_mariano(self.losses(metric), against or self.best, horizon)

    def confidence_set(
        self, level: float = 0.9, metric: str = "log_mse", horizon: int | None = None
    ) -> pd.DataFrame:
        """The candidates that no other beats. With probability `level`, the best is among them."""
        return selection.confidence_set(self.losses(metric), level, horizon)

    def refit(self, candidate: str | None = None) -> Any:
        """The winner, or a named candidate, fitted to all the data. It has `simulate`."""
        name = self.best if candidate is None else candidate
        check_choice("candidate", name, self.candidates)
        if name not in self.estimators:
            raise DataError(
                f"{name} cannot be rebuilt: its classes are not registered here. Fit it yourself."
            )
        model = for_data(self.estimators[name], self.data, correlated=True)
        if type(model) is Pipeline:
            model = ModelPipeline(**model.get_params(deep=False))
        return model.fit(self.data)

    def __repr__(self) -> str:
        return f"<BacktestResult: {len(self.candidates)} candidates, {len(self.splits)} origins>"

    def _repr_html_(self) -> str:
        return (
            self.summary()
            .drop(columns=["n_cells", "n_missing", "n_zero"])
            .to_html(float_format="{:.4g}".format)
        )


def _age_bands(data: MortalityData, bands: Mapping[str, Any]) -> tuple[list[str], Array]:
    """The bands that hold any of the data's ages, and `(band, age)` flags for which."""
    inside = {
        name: (data.ages >= low) & (data.ages <= (np.inf if high is None else high))
        for name, (low, high) in bands.items()
    }
    if not (names := [name for name, flags in inside.items() if flags.any()]):
        raise DataError(f"No band holds any of the ages {data.grid.describe()['ages']}.")
    return names, np.array([inside[name] for name in names])
