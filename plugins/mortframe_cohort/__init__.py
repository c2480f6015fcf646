"""Models with cohort effects, and the Cairns-Blake-Dowd family."""

from mortframe import hookimpl


@hookimpl
def mortframe_models() -> dict[str, type]:
    from mortframe_cohort.logit import CBD, M6, M7, M8
    from mortframe_cohort.poisson import APC, Plat, RenshawHaberman

    return {
        "apc": APC,
        "renshaw-haberman": RenshawHaberman,
        "cbd": CBD,
        "m6": M6,
        "m7": M7,
        "m8": M8,
        "plat": Plat,
    }
