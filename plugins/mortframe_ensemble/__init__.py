"""The baseline, and models made of other models."""

from mortframe import hookimpl


@hookimpl
def mortframe_models() -> dict[str, type]:
    from mortframe_ensemble.bootstrap import Bootstrap
    from mortframe_ensemble.naive import Naive

    return {"naive": Naive, "bootstrap": Bootstrap}
