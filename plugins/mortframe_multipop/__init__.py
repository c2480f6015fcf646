"""Models of several populations."""

from mortframe import hookimpl


@hookimpl
def mortframe_models() -> dict[str, type]:
    from mortframe_multipop.common_factor import AugmentedCommonFactor
    from mortframe_multipop.independent import Independent

    return {"independent": Independent, "augmented-common-factor": AugmentedCommonFactor}
