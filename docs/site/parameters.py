"""Mend how the API reference shows numpydoc's parameters.

Griffe gives each of several parameters on one line the first one's type and default, and takes the
first of a set of choices for the default. The signature above the list has the true defaults.
"""

import re
from typing import Any

import griffe


class AsWritten(griffe.Extension):
    def on_object(self, *, obj: griffe.Object, **_: Any) -> None:
        if obj.docstring is None:
            return
        for section in obj.docstring.parsed:
            if isinstance(section, griffe.DocstringSectionParameters):
                section.value = _as_written(section.value, obj.docstring.value)


def _as_written(parameters: list[Any], docstring: str) -> list[Any]:
    """One entry for each line of names, with the type that the line gives."""
    entries = []
    for parameter in parameters:
        line = rf"^({re.escape(parameter.name)}(?:, \w+)*)(?: : (.*))?$"
        if found := re.search(line, docstring, re.MULTILINE):
            parameter.name, parameter.annotation, parameter.value = *found.groups(), None
            entries.append(parameter)
    return entries
