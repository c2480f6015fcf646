"""The Lee-Carter family."""

from mortframe import hookimpl


@hookimpl
def mortframe_models() -> dict[str, type]:
    from mortframe_leecarter.classic import LeeCarter
    from mortframe_leecarter.poisson import PoissonLeeCarter

    return {"lee-carter": LeeCarter, "poisson-lee-carter": PoissonLeeCarter}
