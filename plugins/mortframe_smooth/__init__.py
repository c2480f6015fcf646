"""Models that smooth the rates."""

from mortframe import hookimpl


@hookimpl
def mortframe_models() -> dict[str, type]:
    from mortframe_smooth.functional import Functional, ProductRatio
    from mortframe_smooth.p_spline import PSpline

    return {"p-spline": PSpline, "functional": Functional, "product-ratio": ProductRatio}
