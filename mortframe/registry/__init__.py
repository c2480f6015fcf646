"""Models, forecasters, transformers, metrics and readers, by name."""

import inspect
from typing import Any, TypeVar

from mortframe._words import suggest
from mortframe.registry.hooks import API_VERSION, hookimpl
from mortframe.registry.manager import KINDS, Entry, Registry

__all__ = [
    "API_VERSION",
    "KINDS",
    "Entry",
    "get_forecaster",
    "get_model",
    "get_transformer",
    "hookimpl",
    "register",
    "registry",
]

registry = Registry()
Target = TypeVar("Target")


def get_model(name: str, /, **params: Any) -> Any:
    """A new model, by its registered name.

    Examples
    --------
    >>> get_model("lee-carter", adjust="deaths")
    LeeCarter(adjust='deaths')
    """
    return _build("model", name, params)


def get_forecaster(name: str, /, **params: Any) -> Any:
    """A new index forecaster, by its registered name."""
    return _build("forecaster", name, params)


def get_transformer(name: str, /, **params: Any) -> Any:
    """A new preprocessing or valuation step, by its registered name."""
    return _build("transformer", name, params)


def register(name: str, target: Target, kind: str | None = None) -> Target:
    """Register a class, or a metric, for as long as this process runs.

    It also works in the workers of a backtest. Registering a name again replaces it, so a
    notebook cell can be rerun; the names of installed plugins cannot be taken.
    """
    registry.add(name, target, kind)
    return target


def _build(kind: str, name: str, params: dict[str, Any]) -> Any:
    cls = registry.get(kind, name)
    own = {key: value for key, value in params.items() if "__" not in key}
    if own:
        known = inspect.signature(cls).parameters
        if unknown := [key for key in own if key not in known]:
            hint = suggest(unknown[0], known) if known else "It takes none."
            raise ValueError(f"The {kind} {name!r} has no parameter {unknown[0]!r}. {hint}")
    built = cls(**own)
    nested = {key: value for key, value in params.items() if "__" in key}
    return built.set_params(**nested) if nested else built


def class_named(kind: str, module: str, name: str) -> Any:
    """What `mortframe.models` and `mortframe.forecasters` give for an attribute."""
    if name == "__all__":
        return sorted(registry.classes(kind))
    if not name.startswith("_") and name in (classes := registry.classes(kind)):
        return classes[name]
    raise AttributeError(f"module {module!r} has no attribute {name!r}")
