"""What every mortframe estimator adds to scikit-learn's."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from functools import cache
from typing import Any, Literal, Self, TypeVar, cast, get_args, get_origin, get_type_hints

import numpy as np
from sklearn.base import BaseEstimator, clone
from sklearn.utils import Tags
from threadpoolctl import ThreadpoolController

from mortframe._checks import check_choice
from mortframe._typing import Seed
from mortframe.exceptions import collect_notices, warn
from mortframe.registry import registry

Result = TypeVar("Result")
_memo: ContextVar[dict[Hashable, Any] | None] = ContextVar("shared_fits", default=None)
_limited: ContextVar[bool] = ContextVar("blas_limited", default=False)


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


def entropy(random_state: Seed) -> int:
    """One whole number from which every random stream is derived."""
    if isinstance(random_state, np.random.RandomState):
        return int(random_state.randint(2**31))
    if isinstance(random_state, int | np.integer) and random_state >= 0:
        return int(random_state)
    if random_state is None or isinstance(
        random_state, np.random.Generator | np.random.SeedSequence
    ):
        return int(np.random.default_rng(random_state).integers(2**63))
    raise ValueError(f"random_state must be a whole number, 0 or more; got {random_state!r}.")


def stream(seed: int, *key: int) -> np.random.Generator:
    """The random stream for one part of a job. Different keys give independent streams."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))


@cache
def _thread_pools() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  (it loads a BLAS of its own, which must be found too)

    return ThreadpoolController().select(user_api="blas")


def one_thread() -> AbstractContextManager[Any]:
    """Limit BLAS to one thread: on matrices this small, more are several times slower."""
    return nullcontext() if _limited.get() else _limit_threads()


@contextmanager
def _limit_threads() -> Iterator[None]:
    token = _limited.set(True)
    try:
        with _thread_pools().limit(limits=1):
            yield
    finally:
        _limited.reset(token)


@contextmanager
def sharing() -> Iterator[None]:
    """Within this block, fits that differ only in how they forecast are done once."""
    token = _memo.set({})
    try:
        yield
    finally:
        _memo.reset(token)


def shared(key: Callable[[], Hashable | None], compute: Callable[[], Result]) -> Result:
    """`compute()`, or inside `sharing` its earlier result for an equal key, with its warnings."""
    memo = _memo.get()
    if memo is None or (name := key()) is None:
        return compute()
    if name not in memo:
        with collect_notices() as notices:
            memo[name] = compute(), notices
    result, notices = memo[name]
    for notice in notices:
        warn(*notice)
    return result
