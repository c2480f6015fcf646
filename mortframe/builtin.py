"""mortframe's own readers, metrics and steps, registered through the hooks like any plugin's."""

from typing import Any

from mortframe.registry import hookimpl


@hookimpl
def mortframe_readers() -> dict[str, type]:
    from mortframe.io.delimited import TextReader
    from mortframe.io.hmd import HMDReader

    return {"hmd": HMDReader, "text": TextReader}


@hookimpl
def mortframe_metrics() -> dict[str, Any]:
    from mortframe import metrics

    return {name: getattr(metrics, name) for name in metrics.BUNDLED}


@hookimpl
def mortframe_transformers() -> dict[str, type]:
    from mortframe import preprocessing, valuation

    return {
        "pool-ages": preprocessing.PoolAges,
        "fit-window": preprocessing.FitWindow,
        "exclude-years": preprocessing.ExcludeYears,
        "fill-zeros": preprocessing.FillZeros,
        "smooth-ages": preprocessing.SmoothAges,
        "life-annuity": valuation.LifeAnnuity,
    }
