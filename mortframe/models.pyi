from typing import Any

from mortframe_ensemble.naive import Naive as Naive
from mortframe_leecarter.classic import LeeCarter as LeeCarter
from mortframe_leecarter.poisson import PoissonLeeCarter as PoissonLeeCarter
from mortframe_multipop.common_factor import AugmentedCommonFactor as AugmentedCommonFactor
from mortframe_multipop.independent import Independent as Independent

def __getattr__(name: str) -> Any: ...
