"""Every number in `Auto`, with its meaning, unit and origin. The manual's table is made from these.

"Tuned" constants come from benchmarks/tune_auto.py. "sd" is a standard deviation.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

ByAge = tuple[tuple[float, float], ...]
"""Pairs of an age and a value, joined by straight lines and level beyond the ends."""

LOG, TREND, YEARLY, NUMBER = "log rate", "log rate a year", "share a year", "number"
AGE, STRETCHED, YEARS, DEATHS = "years of age", "stretched years", "years", "deaths"


def _of(origin: str) -> Any:
    def constant(value: Any, unit: str, meaning: str) -> Any:
        return field(default=value, metadata={"unit": unit, "meaning": meaning, "origin": origin})

    return constant


tuned_on_errors, tuned_on_intervals = _of("tuned on errors"), _of("tuned on intervals")
hindsight, judged, numerical = _of("hindsight"), _of("judgement"), _of("numerical")


@dataclass(frozen=True)
class Constants:
    # Functions of age
    stretch: float = judged(4, AGE, "Room that the stretched scale of age gives to childhood")
    shared: float = judged(0.5, NUMBER, "Share of a smooth term's variance common to all ages")
    middle_age: float = judged(50, AGE, "Age at which the size of noise is 1")
    taper_until: float = judged(
        70, AGE, "Age from which noise, except the filter's trends, is level"
    )
    level_taper: float = tuned_on_errors(0.035, "a year of age", "Fall of level noise with age")
    trend_taper: float = tuned_on_errors(0.037, "a year of age", "Fall of trend noise with age")
    level_length: float = tuned_on_errors(21, STRETCHED, "Reach of level noise over age")
    trend_length: float = tuned_on_errors(17, STRETCHED, "Reach of trend noise over age")
    fine_length: float = judged(2.5, STRETCHED, "Reach of fine noise over age")
    passing_length: float = judged(20, STRETCHED, "Reach of a year's passing noise over age")
    knot_spacing: float = numerical(10, STRETCHED, "Span of ages for each function of a trend")
    spare_functions: int = numerical(3, NUMBER, "Functions of age beyond those that the span needs")

    # The filter
    typical_trend: ByAge = hindsight(
        ((0, 0.037), (10, 0.036), (20, 0.023), (50, 0.017), (75, 0.02), (88, 0.013), (103, 0)),
        TREND,
        "Improvement assumed before any data is seen",
    )
    level_noise: float = tuned_on_errors(0.02, LOG, "sd of a year's smooth change of level")
    fine_noise: float = tuned_on_errors(0.0059, LOG, "sd of a year's change at a few ages")
    passing_noise: float = tuned_on_errors(0.0072, LOG, "sd of a year's smooth, passing departure")
    cell_noise: float = judged(0.01, LOG, "sd of one cell's error, beyond Poisson noise")
    recent_noise: float = tuned_on_errors(0.0018, TREND, "sd of a year's change of recent trend")
    recent_fade: float = tuned_on_errors(0.1, YEARLY, "Fading of the recent trend")
    long_spread: float = judged(0.005, TREND, "sd of the long-run trend in the filter")
    long_fade: float = judged(0.02, YEARLY, "Fading of the long-run trend")
    cohort_spread: float = tuned_on_errors(0.12, LOG, "sd of a cohort effect")
    cohort_fade: float = tuned_on_errors(0.046, YEARLY, "Fading from one cohort to the next")
    cohort_loading: ByAge = judged(
        ((0, 0.2), (30, 0.9), (50, 1), (80, 1), (110, 0.2)), NUMBER, "Weight of cohort effects"
    )
    fewest_cohort_ages: int = judged(5, NUMBER, "Single ages needed to follow cohorts")
    reference: ByAge = hindsight(
        (
            (0, -5.2),
            (3, -8.2),
            (10, -8.8),
            (20, -7.4),
            (30, -7.2),
            (50, -5.6),
            (70, -3.8),
            (110, 0),
        ),
        LOG,
        "Rich countries' mortality in about 2000",
    )
    unsettled: float = tuned_on_errors(1, NUMBER, "Growth of recent noise with the burden")
    period_level: float = tuned_on_errors(0.76, NUMBER, "Power by which periods cut level noise")
    period_trend: float = tuned_on_errors(0.59, NUMBER, "Power by which they raise recent noise")
    grouped_trend: float = tuned_on_errors(1.6, NUMBER, "Factor on recent noise, without cohorts")
    grouped_fine: float = tuned_on_errors(2, NUMBER, "Factor on fine noise, without cohorts")
    recovery: float = tuned_on_errors(0.069, YEARLY, "Share of a setback that is first made good")
    least_setback: float = tuned_on_errors(0.1, LOG, "Setback of which only half counts")
    setback_length: float = tuned_on_errors(2.2, STRETCHED, "Smoothing of a setback over age")

    # The filter's start, and its use of counts
    first_periods: int = numerical(3, NUMBER, "Periods from which the first level is guessed")
    first_reach: ByAge = numerical(((0, 1), (8, 3)), AGE, "Smoothing of that guess over age")
    first_deaths: float = numerical(20, DEATHS, "Weight of the smoothed guess at each age")
    least_first_rate: float = numerical(1e-5, "rate", "Least smoothed guess")
    first_spread: float = numerical(0.55, LOG, "sd of the guess's smooth error")
    first_length: float = numerical(8, STRETCHED, "Reach of that error over age")
    first_cell_spread: float = numerical(0.045, LOG, "sd of the guess's error at one age")
    anchor_deaths: float = numerical(
        3, DEATHS, "Weight of the forecast where counts are linearised"
    )
    noise_length: float = judged(8, AGE, "Smoothing of the noise inferred from rates alone")
    few_lives: float = judged(10, "years lived", "Inferred exposure that is taken as a few lives")
    least_noise_share: float = numerical(1e-4, NUMBER, "Least share of roughness taken for noise")

    # Shock years
    shock_chance: float = judged(0.02, NUMBER, "Chance that a shock starts in a given year")
    shock_persistence: float = judged(0.7, NUMBER, "Chance that it goes on for another year")
    shock_size: float = judged(0.1, LOG, "Median excess of a shock year")
    shock_onset: float = judged(1.5, "sd", "Excess that the first year of a shock needs")
    longest_shock: int = judged(6, YEARS, "Longest run of shock years")
    shift_chance: float = judged(1e-5, NUMBER, "Chance of a sudden and lasting shift in a year")
    index_drift: float = judged(0.015, TREND, "Fall of the index before any data is seen")
    index_noise: float = judged(0.022, LOG, "sd of its yearly change, likewise")
    index_prior: float = judged(4, YEARS, "Weight of those two values")
    index_window: int = judged(20, YEARS, "Years from which its fall and sd are estimated")
    index_roughest: ByAge = judged(((10, 1), (20, 2)), NUMBER, "Most sd over index_noise, by years")
    index_outlier: float = judged(3, "sd", "Changes beyond this are left out of that estimate")
    index_lasting: float = judged(0.4, NUMBER, "Share of a change's variance that lasts")
    drift_doubt: float = judged(0.006, TREND, "sd of the error in its estimated fall")
    sudden_fall: float = judged(4, "sd", "Fall in the last year that gets a warning")
    weight_decimals: int = numerical(2, NUMBER, "Decimals to which a year's weight is rounded")

    # Very regular rates
    steady_roughness: float = judged(
        0.0025, LOG, "Roughness of the index at which steadiness is half"
    )
    steady_line: float = judged(10, NUMBER, "Periods at which both measures of it count alike")
    steady_sharpness: float = judged(6, NUMBER, "How quickly steadiness changes about that value")
    steady_periods: ByAge = judged(((8, 0), (10, 1)), NUMBER, "Most steadiness, by periods of data")
    steady_noise: float = judged(0.1, NUMBER, "Factor on all noise, for wholly steady rates")
    steady_spread: float = judged(0.05, TREND, "sd of the long-run trend, for those rates")

    # The long run, and several populations
    settling: ByAge = judged(((5, 0), (30, 1)), NUMBER, "Force of long-run rules, by years ahead")
    converging: ByAge = judged(((15, 0), (45, 1)), NUMBER, "Joining of the sexes' trends, likewise")
    rate_taper: ByAge = judged(((85, 1), (110, 0)), NUMBER, "Share of a single long_term_rate")
    ordered_from: float = judged(40, AGE, "Age from which long-run rates must rise")
    least_rise: float = judged(0.02, LOG, "Least long-run rise for a year of age")
    least_sex_gap: float = judged(0.02, LOG, "Least long-run excess of men over women")
    least_borrowed: float = judged(0.35, NUMBER, "Least share of trend from other places")
    most_borrowed: float = judged(0.675, NUMBER, "That share for a tiny population")
    borrowing_deaths: float = judged(2000, DEATHS, "Yearly deaths at which the share is midway")

    # Sample paths
    path_level: float = tuned_on_intervals(0.016, LOG, "sd of a year's change of level")
    path_recent: float = tuned_on_intervals(0.0017, TREND, "sd of a year's change of recent trend")
    path_long: float = tuned_on_intervals(0.0067, TREND, "sd of the long-run trend")
    path_taper: float = tuned_on_intervals(0.017, "a year of age", "Fall of these three with age")
    path_length: float = tuned_on_intervals(12, STRETCHED, "Their reach over age")
    path_fine: float = tuned_on_intervals(0.96, NUMBER, "Factor on the filter's fine noise")
    path_period: float = tuned_on_intervals(0.8, NUMBER, "Power by which periods cut path_level")
    path_period_trend: float = tuned_on_intervals(
        0.31, NUMBER, "And by which they raise path_recent"
    )
    path_burden: float = tuned_on_intervals(0.26, NUMBER, "Growth of both trends with the burden")
    recovery_doubt: float = tuned_on_intervals(0.45, NUMBER, "sd of a recovery, over its size")
    path_spacing: float = numerical(7, STRETCHED, "Span of ages for each function of a path")
    volatility_spread: float = judged(0.25, NUMBER, "sd of the log of a path's volatility")
    common_to_all: float = judged(0.4, NUMBER, "Share of variance common to all populations")
    common_to_place: float = judged(0.4, NUMBER, "Further share common to those of one place")

    # The scale of the paths
    scale_horizon: int = judged(10, YEARS, "Length of the past forecasts that set the scale")
    scale_warm_up: int = judged(8, YEARS, "Data that such a forecast must have seen")
    scale_window: int = judged(35, YEARS, "How far back those forecasts go")
    scale_length: float = judged(15, AGE, "Smoothing of the scale over age")
    scale_evidence: float = tuned_on_intervals(0.13, NUMBER, "Weight of one year's past error")
    scale_prior: float = judged(0.5, NUMBER, "sd of the log of the scale, before any errors")
    scale_freedom: float = judged(8, NUMBER, "Degrees of freedom of Student's t, for past errors")
    scale_margin: float = tuned_on_intervals(1.1, NUMBER, "Factor on the scale that is found")
    scale_reach: float = numerical(2, NUMBER, "Largest log of a scale that is tried")
    scale_points: int = numerical(17, NUMBER, "Scales that are tried")
