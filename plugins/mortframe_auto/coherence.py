"""What `Auto` does to its populations' forecasts together. Arrays are `(year, age, population)`."""

import numpy as np
from scipy.optimize import isotonic_regression

from mortframe.base import Array
from mortframe_auto.ages import along
from mortframe_auto.constants import ByAge, Constants


def _parts(name: str) -> tuple[str, str]:
    place, _, sex = name.rpartition("/")
    return (place, sex) if sex in ("female", "male", "total") else (name, "")


def groups(names: tuple[str, ...], by_sex: bool) -> list[list[int]]:
    """The populations that share a sex, or else a place."""
    keys = [_parts(name)[by_sex] for name in names]
    return [[i for i, key in enumerate(keys) if key == own] for own in dict.fromkeys(keys)]


def borrowed_shares(names: tuple[str, ...], yearly_deaths: Array, c: Constants) -> Array:
    """Each population's share of its peers' improvement, which is larger where deaths are few."""
    small = c.borrowing_deaths / (c.borrowing_deaths + yearly_deaths)
    shares = c.least_borrowed + (c.most_borrowed - c.least_borrowed) * small
    for peers in groups(names, by_sex=True):
        shares[peers] *= len(peers) > 1
    return shares


def _force(ramp: ByAge, n_years: int) -> Array:
    return along(ramp, np.arange(1, n_years + 1))[:, None, None]


def combine(
    own: Array, names: tuple[str, ...], shares: Array, long_term: Array | None, c: Constants
) -> Array:
    """From each population's own path of log rates, starting now, those of the years ahead.

    `long_term` is the user's yearly change of log rates by age, if there is one.
    """
    changes, together = np.diff(own, axis=0), _force(c.converging, len(own) - 1)
    for peers in groups(names, by_sex=True):
        mean = changes[..., peers].mean(axis=2, keepdims=True)
        changes[..., peers] += shares[peers] * (mean - changes[..., peers])
    for family in groups(names, by_sex=False):
        mean = changes[..., family].mean(axis=2, keepdims=True)
        changes[..., family] += together * (mean - changes[..., family])
    if long_term is not None:
        changes += _force(c.settling, len(changes)) * (long_term[:, None] - changes)
    return own[:1] + changes.cumsum(axis=0)


def in_order(log_rates: Array, names: tuple[str, ...], ages: Array, c: Constants) -> Array:
    """Moved towards the nearest rates that rise with age, with men's no lower than women's."""
    ordered, old = log_rates.copy(), ages >= c.ordered_from
    floor = c.least_rise * ages[old]
    rest = ordered[:, old] - floor[:, None]
    for year, population in np.argwhere((np.diff(rest, axis=1) < 0).any(axis=1)):
        ordered[year, old, population] = isotonic_regression(rest[year, :, population]).x + floor
    for family in groups(names, by_sex=False):
        sexes = {_parts(names[i])[1]: i for i in family}
        if "female" in sexes and "male" in sexes:
            women, men = ordered[..., sexes["female"]], ordered[..., sexes["male"]]
            middle = (women + men) / 2
            np.minimum(women, middle - c.least_sex_gap / 2, out=women)
            np.maximum(men, middle + c.least_sex_gap / 2, out=men)
    return log_rates + _force(c.settling, len(log_rates)) * (ordered - log_rates)
