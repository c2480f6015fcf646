"""The hooks that a plugin may implement. Each returns `{name: object}`."""

from collections.abc import Mapping
from typing import Any

import pluggy

API_VERSION = 1
"""A plugin module may set `MORTFRAME_API` to the version that it was written for."""

hookspec = pluggy.HookspecMarker("mortframe")
hookimpl = pluggy.HookimplMarker("mortframe")


@hookspec
def mortframe_models() -> Mapping[str, Any] | None:
    """Subclasses of `MortalityModel`, by name."""


@hookspec
def mortframe_forecasters() -> Mapping[str, Any] | None:
    """Subclasses of `IndexForecaster`, by name."""


@hookspec
def mortframe_transformers() -> Mapping[str, Any] | None:
    """Classes of preprocessing and valuation steps, by name."""


@hookspec
def mortframe_metrics() -> Mapping[str, Any] | None:
    """Instances of `mortframe.metrics.Metric`, by name."""


@hookspec
def mortframe_readers() -> Mapping[str, Any] | None:
    """Subclasses of `mortframe.io.Reader`, by name."""
