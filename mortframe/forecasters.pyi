from typing import Any

from mortframe_forecasters.ar1 import AR1 as AR1
from mortframe_forecasters.arima import ARIMA as ARIMA
from mortframe_forecasters.arima import AutoARIMA as AutoARIMA
from mortframe_forecasters.random_walk import RandomWalkWithDrift as RandomWalkWithDrift

def __getattr__(name: str) -> Any: ...
