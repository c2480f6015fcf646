"""From a command's options to data and models."""

from __future__ import annotations

import ast
import re
from typing import Any

from mortframe import datasets
from mortframe.base import for_data
from mortframe.cli.messages import say
from mortframe.cli.options import Files, Selection
from mortframe.data import MortalityData
from mortframe.evaluation.candidates import check_settings
from mortframe.evaluation.defaults import choose_data, parse_range
from mortframe.reading import read
from mortframe.registry import get_model


def split_list(values: list[str] | None) -> list[str]:
    return [part.strip() for value in values or [] for part in value.split(",") if part.strip()]


def _pairs(flag: str, values: list[str] | None) -> list[tuple[str, str]]:
    if odd := [value for value in values or [] if "=" not in value]:
        raise ValueError(f"--{flag} takes NAME=VALUE, not {odd[0]!r}.")
    return [(value.partition("=")[0], value.partition("=")[2]) for value in values or []]


def read_arguments(files: Files) -> dict[str, Any]:
    """The options as the arguments of `read`."""
    quantities = split_list(files.quantity)
    where: dict[str, list[str]] = {}
    for heading, value in _pairs("where", files.where):
        where.setdefault(heading, []).append(value)
    units: Any = files.units
    if units and "=" in units:
        units = dict(_pairs("units", split_list([units])))
    return {
        "quantity": quantities[0] if len(quantities) == 1 else quantities or None,
        "sheet": files.sheet or None,
        "columns": dict(_pairs("column", files.column)),
        "units": units,
        "where": where,
        "sum_over": files.sum_over,
        "duplicates": files.duplicates,
        "years": parse_range("years", files.years)[:2] if files.years else None,
        "open_ended": files.open_ended,
        "decimal": files.decimal,
        "encoding": files.encoding,
    }


def load_data(selection: Selection) -> MortalityData:
    """Read and select the data, saying what was chosen where the options are silent."""
    if selection.files:
        data = read(*selection.files, **read_arguments(selection))
    else:
        say("Using the bundled Danish data (Statistics Denmark).")
        data = datasets.load_denmark()
    populations = split_list(selection.populations) or None
    data, choices = choose_data(data, selection.years, selection.ages, populations)
    say_choices(data, [re.sub(r"(years|ages|populations)=", r"--\1", c) for c in choices])
    return data


def say_choices(data: MortalityData, choices: list[str]) -> None:
    for line in (*choices, f"Data: {data.grid}."):
        say(line)


def parse_models(specs: list[str]) -> dict[str, Any]:
    """Models from `a,b` or `a:parameter=value,parameter=value`, named as they were typed."""
    texts: list[str] = []
    for spec in specs:
        for part in filter(None, map(str.strip, re.split(r",(?![^()\[\]]*[)\]])", spec))):
            if texts and re.match(r"\w+=", part) and ":" in texts[-1]:
                texts[-1] += f",{part}"
            else:
                texts.append(part)
    models = {}
    for text in texts:
        name, _, settings = text.partition(":")
        pairs = _pairs("model", re.split(r",(?=\w+=)", settings) if settings else [])
        models[text] = get_model(name, **{key: _literal(value) for key, value in pairs})
        check_settings(models[text])
    return models


def parse_model(spec: str) -> Any:
    if len(models := parse_models([spec])) != 1:
        raise ValueError(f"--model takes one model here, not {spec!r}.")
    return next(iter(models.values()))


def fit_and_explain(estimator: Any, data: MortalityData) -> Any:
    """Fit to all the populations, and pass on what a model says that it chose."""
    fitted = for_data(estimator, data).fit(data)
    if hasattr(fitted, "explain"):
        say(fitted.explain())
    return fitted


def _literal(text: str) -> Any:
    try:
        return ast.literal_eval({"true": "True", "false": "False"}.get(text, text))
    except (ValueError, SyntaxError):
        return text
