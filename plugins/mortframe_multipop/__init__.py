"""Models of several populations."""

from mortframe import hookimpl


@hookimpl
def mortframe_models() -> dict[str, type]:
    from mortframe_multipop.common_factor import AugmentedCommonFactor, CommonFactor
    from mortframe_multipop.independent import Independent
    from mortframe_multipop.joint_k import JointK
    from mortframe_multipop.poisson_li_lee import PoissonLiLee
    from mortframe_multipop.relational import Relational

    return {
        "independent": Independent,
        "augmented-common-factor": AugmentedCommonFactor,
        "common-factor": CommonFactor,
        "joint-k": JointK,
        "poisson-li-lee": PoissonLiLee,
        "relational": Relational,
    }
