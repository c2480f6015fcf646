"""The base class of preprocessing steps."""

from __future__ import annotations

from typing import Any, ClassVar

from mortframe.base import StatelessStep
from mortframe.data import MortalityData, as_data, is_data


class DataStep(StatelessStep):
    """A step from data to data. A subclass writes `_apply`.

    The result remembers the data as observed, which is what scores are measured against.

    Attributes
    ----------
    fitting_only : bool
        Whether the step acts in `fit_transform` alone, and leaves test data as it is.
    """

    fitting_only: ClassVar[bool] = False

    def _apply(self, data: MortalityData) -> MortalityData:
        raise NotImplementedError

    def transform(self, X: Any) -> Any:
        return self.fit_transform(X) if is_data(X) and not self.fitting_only else X

    def fit_transform(self, X: Any, y: None = None) -> MortalityData:
        data = as_data(X)
        return self._apply(data).derived_from(data)
