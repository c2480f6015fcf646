"""Estimators as plain JSON: to tell whether a run's settings changed, and to rebuild its winner."""

from __future__ import annotations

import functools
import hashlib
import math
from collections.abc import Mapping
from types import CodeType, FunctionType
from typing import Any

import joblib
import numpy as np
from sklearn.pipeline import Pipeline

from mortframe.registry import registry
from mortframe.registry.manager import RUN_TIME

_KINDS = ("model", "forecaster", "transformer")


def describe(value: Any) -> Any:
    """JSON for a parameter's value. What JSON cannot hold is given by a hash, and cannot be
    rebuilt.
    """
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, str):
        own = [e for e in registry.added() if e.name == value and e.kind in _KINDS]
        return {"named": value, "code": _hash(own[0].target)} if own else value
    if (
        value is None
        or isinstance(value, int)
        or (isinstance(value, float) and math.isfinite(value))
    ):
        return value
    if isinstance(value, list | range):
        return [describe(item) for item in value]
    if isinstance(value, tuple):
        return {"tuple": describe(list(value))}
    if isinstance(value, Mapping):
        return {"dict": [[describe(key), describe(item)] for key, item in value.items()]}
    if isinstance(value, Pipeline):
        return {"pipeline": [[name, describe(step)] for name, step in value.steps]}
    if isinstance(value, type) or not hasattr(value, "get_params"):
        return {"code": _hash(value)}
    spec: dict[str, Any] = {
        "params": {k: describe(v) for k, v in value.get_params(deep=False).items()}
    }
    entry = next(
        (e for k in _KINDS for e in registry.entries(k).values() if e.target is type(value)), None
    )
    if entry is not None:
        spec |= {"kind": entry.kind, "name": entry.name}
    if entry is None or entry.distribution == RUN_TIME:
        spec |= {"class": type(value).__qualname__, "code": _hash(type(value))}
    return spec


def rebuild(spec: Any) -> Any:
    """The value again, from registered classes alone. Raises LookupError where it cannot be."""
    if isinstance(spec, list):
        return [rebuild(item) for item in spec]
    if not isinstance(spec, dict):
        return spec
    if "tuple" in spec:
        return tuple(rebuild(spec["tuple"]))
    if "dict" in spec:
        return dict(rebuild(spec["dict"]))
    if "pipeline" in spec:
        return Pipeline([tuple(step) for step in rebuild(spec["pipeline"])])
    if "named" in spec:
        return spec["named"]
    if spec["kind"] not in _KINDS:
        raise LookupError(spec["kind"])
    cls = registry.entries(spec["kind"])[spec["name"]].target
    return cls(**{key: rebuild(item) for key, item in spec["params"].items()})


def _hash(value: Any) -> str:
    return hashlib.sha256(repr(_essence(value, set())).encode()).hexdigest()[:16]


def _essence(value: Any, seen: set[int]) -> Any:
    """What decides a value's behaviour, so that editing a notebook's class changes its hash."""
    if isinstance(value, type | FunctionType):
        if id(value) in seen or value.__module__.partition(".")[0] in (
            "builtins",
            "abc",
            "sklearn",
            "mortframe",
            "numpy",
            "scipy",
            "pandas",
        ):
            return value.__qualname__
        seen = seen | {id(value)}
    if isinstance(value, type):
        own = {
            k: v
            for k, v in vars(value).items()
            if isinstance(v, FunctionType | property | str | int | float)
            and k not in ("__module__", "__doc__", "__firstlineno__")
            and not k.startswith(("__repr", "_sklearn"))
        }
        return [(k, _essence(v, seen)) for k, v in sorted(own.items())], [
            _essence(base, seen) for base in value.__bases__
        ]
    if isinstance(value, FunctionType):
        used = [value.__globals__.get(name) for name in value.__code__.co_names]
        near = [
            v
            for v in used
            if isinstance(v, str | int | float | np.ndarray)
            or (isinstance(v, FunctionType) and v.__module__ == value.__module__)
        ]
        parts = [
            value.__code__,
            *(value.__defaults__ or ()),
            *(c.cell_contents for c in value.__closure__ or ()),
            *near,
        ]
        return [_essence(part, seen) for part in parts]
    if isinstance(value, CodeType):
        return value.co_code, value.co_names, [_essence(c, seen) for c in value.co_consts]
    if isinstance(value, property):
        return _essence(value.fget, seen)
    if isinstance(value, functools.partial):
        return [
            _essence(part, seen) for part in (value.func, *value.args, *value.keywords.values())
        ]
    try:
        return joblib.hash(value)
    except Exception:  # it cannot be pickled; its repr errs towards seeing a change
        return repr(value)
