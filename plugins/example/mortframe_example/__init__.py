"""An example of each kind of plugin."""

import mortframe as mf
from mortframe.metrics import Metric
from mortframe_example.brass import Brass
from mortframe_example.damped_trend import DampedTrend
from mortframe_example.json_lines import JSONLinesReader

MORTFRAME_API = 1


@mf.hookimpl
def mortframe_models() -> dict[str, type]:
    return {"brass": Brass}


@mf.hookimpl
def mortframe_forecasters() -> dict[str, type]:
    return {"damped-trend": DampedTrend}


@mf.hookimpl
def mortframe_metrics() -> dict[str, Metric]:
    return {"log_mae": Metric(lambda cells: abs(cells.logs.errors))}


@mf.hookimpl
def mortframe_readers() -> dict[str, type]:
    return {"json-lines": JSONLinesReader}
