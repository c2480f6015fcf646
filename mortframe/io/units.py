"""Units in headings and titles, such as `in thousands` and `per 100,000`."""

import re

from mortframe.data.labels import plain

_SCALES = {"thousand": 1e3, "million": 1e6, "cent": 100.0, "mille": 1e3}
_PER = r"\bper (\d[\d,.' ]*\d|\d+|thousand|million|cent|mille)(k\b)?( population| persons)?"
_MANY = r"\b(?:in )?(thousand|million)s?\b|(?:\('?|'|\bin 1[,. ]?|\bx ?1[,. ]?)(000)s?\b"


def parse_unit(text: object) -> float | None:
    """What to multiply by: 1000 for `in thousands`, and 1e-5 for `per 100,000`."""
    words = plain(text).replace("_", " ")
    if match := re.search(_PER, words):
        base = _SCALES.get(match[1]) or float(re.sub(r"\D", "", match[1]))
        return 1 / (base * (1000 if match[2] else 1)) if base else None
    if match := re.search(_MANY, words):
        return _SCALES.get(match[1], 1e3)
    if "\u2030" in words:
        return 1e-3
    return 0.01 if re.search(r"\(%\)|^%$|\bpercent\b", words) else None


def without_unit(text: object) -> str:
    return re.sub(f"{_PER}|{_MANY}|percent", "", plain(text).replace("_", " "))
