"""A portfolio's own mortality: from records of lives to actual over expected."""

from mortframe.experience.comparing import FULL_CREDIBILITY, actual_expected
from mortframe.experience.doubts import note_empty_years
from mortframe.experience.goodness import graduation_tests
from mortframe.experience.reading import read_records
from mortframe.experience.records import Records
from mortframe.experience.reference import matching_populations, reference_cells

__all__ = [
    "FULL_CREDIBILITY",
    "Records",
    "actual_expected",
    "graduation_tests",
    "matching_populations",
    "note_empty_years",
    "read_records",
    "reference_cells",
]
