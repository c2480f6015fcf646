"""The Lee-Carter family."""

from mortframe import hookimpl


@hookimpl
def mortframe_models() -> dict[str, type]:
    from mortframe_leecarter.classic import LeeCarter
    from mortframe_leecarter.poisson import PoissonLeeCarter
    from mortframe_leecarter.state_space import StateSpaceLeeCarter

    return {
        "lee-carter": LeeCarter,
        "poisson-lee-carter": PoissonLeeCarter,
        "state-space-lee-carter": StateSpaceLeeCarter,
    }
