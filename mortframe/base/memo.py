"""Fits that a backtest's candidates share."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

from mortframe.exceptions import collect_notices, warn

Result = TypeVar("Result")
_memo: ContextVar[dict[Hashable, Any] | None] = ContextVar("shared_fits", default=None)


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
