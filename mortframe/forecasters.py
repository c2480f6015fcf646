"""Every registered forecaster, by its class name, whichever plugin it comes from."""

from typing import Any

from mortframe.registry import class_named, registry


def __getattr__(name: str) -> Any:
    return class_named("forecaster", __name__, name)


def __dir__() -> list[str]:
    return sorted(registry.classes("forecaster"))
