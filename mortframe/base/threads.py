"""The limit on BLAS's threads."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

_limited: ContextVar[bool] = ContextVar("blas_limited", default=False)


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
