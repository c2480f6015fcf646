"""Forecasters of period and cohort indexes."""

from mortframe import hookimpl


@hookimpl
def mortframe_forecasters() -> dict[str, type]:
    from mortframe_forecasters.ar1 import AR1
    from mortframe_forecasters.arima import ARIMA, AutoARIMA
    from mortframe_forecasters.random_walk import RandomWalkWithDrift

    return {"rwd": RandomWalkWithDrift, "ar1": AR1, "arima": ARIMA, "auto-arima": AutoARIMA}
