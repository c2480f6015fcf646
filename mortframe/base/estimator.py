"""What every mortframe estimator adds to scikit-learn's."""

from __future__ import annotations

from functools import cache
from typing import Any, Literal, Self, cast, get_args, get_origin, get_type_hints

from sklearn.base import BaseEstimator, clone
from sklearn.utils import Tags

from mortframe._checks import check_choice
from mortframe.registry import registry


class Estimator(BaseEstimator):
    """An estimator whose `model` and `...forecaster` parameters may be registered names."""

    def set_params(self, **params: Any) -> Self:
        """As in scikit-learn. A nested key, like `forecaster__order`, also works on a name."""
        for outer in {key.partition("__")[0] for key in params if "__" in key}:
            value = params.get(outer, getattr(self, outer, None))
            if isinstance(value, str) and (kind := kind_of(outer)):
                params[outer] = registry.get(kind, value)()
        return super().set_params(**params)

    def check_choices(self) -> None:
        """Refuse a value that a parameter's `Literal` annotation does not list. `fit` calls it."""
        for name, choices in _choices(cast(type, type(self))).items():
            check_choice(name, getattr(self, name, choices[0]), choices)


def kind_of(parameter: str) -> str | None:
    """Whether a parameter, by its name, holds a model or a forecaster."""
    last = parameter.rpartition("__")[2]
    return "forecaster" if last.endswith("forecaster") else "model" if last == "model" else None


@cache
def _choices(cls: type) -> dict[str, tuple[Any, ...]]:
    try:
        hints = get_type_hints(cls)
    except NameError:  # annotations that exist only for a type checker
        return {}
    return {name: get_args(hint) for name, hint in hints.items() if get_origin(hint) is Literal}


class StatelessStep(Estimator):
    """A pipeline step that learns nothing in `fit`."""

    def transform(self, X: Any) -> Any:
        raise NotImplementedError

    def fit(self, X: Any, y: None = None) -> Self:
        return self

    def fit_transform(self, X: Any, y: None = None) -> Any:
        return self.transform(X)

    def set_output(self, *, transform: str | None = None) -> Self:
        """Accepted for scikit-learn's sake. It changes nothing."""
        return self

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.requires_fit = False
        return tags


def build(kind: str, spec: Any) -> Any:
    """A fresh, unfitted model or forecaster, from an instance or a registered name."""
    if isinstance(spec, str):
        return registry.get(kind, spec)()
    if isinstance(spec, type) or not hasattr(spec, "fit"):
        raise ValueError(f"A {kind} must be an instance or a registered name; got {spec!r}.")
    return clone(spec)
