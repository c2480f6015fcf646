"""Type names shared by the whole package."""

from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Seed: TypeAlias = int | np.random.Generator | np.random.RandomState | np.random.SeedSequence | None
Basis: TypeAlias = Literal["cohort", "period"]
Timing: TypeAlias = Literal["due", "immediate"]
Fractional: TypeAlias = Literal["constant_force", "udd", "woolhouse", "woolhouse2"]
Conversion: TypeAlias = Literal["exponential", "midpoint"]
Closing: TypeAlias = Literal["kannisto", "gompertz", "coale-kisker", "linear"]
Scale: TypeAlias = Literal["rate", "log"]
