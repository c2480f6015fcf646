"""Parameter uncertainty, by refitting a model to resampled data."""

from dataclasses import dataclass, replace
from typing import Any, Literal, Self

import numpy as np
import pandas as pd
from joblib import Parallel, delayed, effective_n_jobs
from sklearn.exceptions import ConvergenceWarning

from mortframe import DataError, MortalityData
from mortframe.base import (
    Array,
    ModelTags,
    MortalityModel,
    Seed,
    check_number,
    check_whole,
    documented,
    entropy,
    fit_member,
    member_fitted,
    member_surface,
    mix_paths,
    one_thread,
    stream,
    tags_of,
)
from mortframe.data import Surface, as_data
from mortframe.exceptions import collect_notices, warn
from mortframe_ensemble.resampling import Resampler


@documented
@dataclass(repr=False, eq=False)
class Bootstrap(MortalityModel):
    """Add the uncertainty of a model's parameters to its sample paths.

    The model is refitted to many resampled copies of the data, and the paths are shared evenly
    among those refits. The central forecast is the model's own. `parameter_intervals()` gives an
    interval for each parameter.

    Parameters
    ----------
    model : MortalityModel, pipeline or str
        The model, or its name.
    n_replicates : int
        The number of refits.
    method : {"semiparametric", "residual"}
        Draw each cell's deaths about the observed number, or resample the deviance residuals (the
        log residuals, for data with only rates). The second method also carries any lack of fit.
        For a negative binomial model, the first draws such deaths about the fitted number.
    n_jobs : int, optional
        The number of worker processes. Results do not depend on it.
    random_state : int, optional
        The seed of the resampling.

    Attributes
    ----------
    model_ : MortalityModel
        The fit to the data itself.
    replicates_ : list of MortalityModel
        The refits.

    Examples
    --------
    >>> import mortframe as mf
    >>> men = mf.datasets.load_denmark().select(populations="male", ages=(60, 89))
    >>> list(Bootstrap("poisson-lee-carter", 20).fit(men).parameter_intervals())
    ['estimate', 'std_error', 'lower', 'upper']

    References
    ----------
    Brouhns, Denuit and Van Keilegom (2005)
    Koissi, Shapiro and Hognas (2006): For method="residual"
    """

    model: Any = "lee-carter"
    n_replicates: int = 100
    method: Literal["semiparametric", "residual"] = "semiparametric"
    n_jobs: int | None = None
    random_state: Seed = 0

    @property
    def tags(self) -> ModelTags:  # type: ignore[override]
        own = tags_of(self.model)
        return replace(own, needs_exposure=own.needs_exposure or self.method == "semiparametric")

    def fit(self, X: Any, y: None = None) -> Self:
        data = as_data(X)
        if self.method == "semiparametric" and data.exposure is None:
            raise DataError(
                "Bootstrap needs deaths and exposure to draw new deaths, but the data has only "
                "rates. Read the exposure too, or say method='residual'."
            )
        return super().fit(data)

    def _fit(self, data: MortalityData) -> None:
        numbers = np.arange(check_whole("n_replicates", self.n_replicates, 2))
        self.model_ = fit_member(self.model, data)
        resampler, seed = Resampler(self.model_, self.method), entropy(self.random_state)
        batches = Parallel(self.n_jobs)(
            delayed(_refit)(self.model_, resampler, seed, batch)
            for batch in np.array_split(numbers, effective_n_jobs(self.n_jobs))
        )
        self.replicates_ = [replicate for batch in batches for replicate in batch]
        if len(self.replicates_) < len(numbers) / 2:
            raise DataError("Most resampled data sets had too few deaths to fit. Pool more ages.")
        short = len(numbers) - sum(getattr(r, "converged_", True) for r in self.replicates_)
        self.converged_ = not short and getattr(self.model_, "converged_", True)
        if short:
            warn(
                f"{short} of {len(numbers)} refits failed or did not converge.", ConvergenceWarning
            )

    def dispersions(self) -> Array:
        return self.model_.dispersions()

    def _fitted(self) -> Array:
        return member_fitted(self.model_, self.grid_)

    def _predict(self, n_steps: int) -> Surface:
        return member_surface(self.model_, self.grid_, self.future_years(n_steps))

    def _simulate(self, n_steps: int, n_paths: int, rng: np.random.Generator) -> Surface:
        shares = np.ones(len(self.replicates_))
        return mix_paths(
            self.replicates_, shares, self.grid_, self.future_years(n_steps), n_paths, rng
        )

    def paths_per_block(self, n_steps: int) -> int:
        return self.model_.paths_per_block(n_steps)

    def parameter_table(self) -> pd.Series:
        return self.model_.parameter_table()

    def parameter_intervals(self, level: float = 0.9) -> pd.DataFrame:
        """Each parameter's estimate, standard error and percentile interval."""
        tail = (1 - check_number("level", level, 0, 1)) / 2
        estimate = self.parameter_table()
        draws = np.array([r.parameter_table().reindex(estimate.index) for r in self.replicates_])
        lower, upper = np.nanquantile(draws, [tail, 1 - tail], axis=0)
        spread = np.nanstd(draws, axis=0, ddof=1)
        return pd.DataFrame(
            {"estimate": estimate, "std_error": spread, "lower": lower, "upper": upper}
        )


def _refit(
    model: MortalityModel, resampler: Resampler, seed: int, numbers: Array
) -> list[MortalityModel]:
    replicates = []
    with collect_notices(), one_thread():
        for number in numbers:
            try:
                replicate = model.refit(resampler.draw(stream(seed, int(number))))
            except DataError:
                continue
            replicate.data_ = model.data_  # only its labels are needed, and copies would add up
            replicates.append(replicate)
    return replicates
