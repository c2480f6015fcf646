"""Estimators as plain JSON: to tell whether a run's settings changed, and to rebuild its winner."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.pipeline import Pipeline

from mortframe.data import MortalityData
from mortframe.evaluation.hashing import code_hash, file_hash
from mortframe.registry import registry
from mortframe.registry.manager import RUN_TIME

_KINDS = ("model", "forecaster", "transformer")


def describe(value: Any) -> Any:
    """JSON for a parameter's value. What JSON cannot hold is a hash, and cannot be rebuilt."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, str):
        own = [e for e in registry.added() if e.name == value and e.kind in _KINDS]
        return {"named": value, "code": code_hash(own[0].target)} if own else value
    if isinstance(value, int | None) or (isinstance(value, float) and math.isfinite(value)):
        return value
    if isinstance(value, list | range):
        return [describe(item) for item in value]
    if isinstance(value, tuple):
        return {"tuple": describe(list(value))}
    if isinstance(value, Mapping):
        return {"dict": [[describe(key), describe(item)] for key, item in value.items()]}
    if isinstance(value, MortalityData):
        return {"code": value.fingerprint}
    if isinstance(value, Pipeline):
        return {"pipeline": [[name, describe(step)] for name, step in value.steps]}
    if isinstance(value, type) or not hasattr(value, "get_params"):
        return {"code": code_hash(value)}
    spec: dict[str, Any] = {
        "params": {k: describe(v) for k, v in value.get_params(deep=False).items()}
    }
    for key in getattr(value, "file_parameters", ()):
        if isinstance(path := getattr(value, key), str | os.PathLike):
            spec["params"][key] = {"named": os.fspath(path), "code": file_hash(Path(path))}
    entry = next(
        (e for k in _KINDS for e in registry.entries(k).values() if e.target is type(value)), None
    )
    if entry is not None:
        spec |= {"kind": entry.kind, "name": entry.name}
    if entry is None or entry.distribution == RUN_TIME:
        spec |= {"class": type(value).__qualname__, "code": code_hash(type(value))}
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
