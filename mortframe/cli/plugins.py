"""`mortframe plugins` and `mortframe new-plugin`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from mortframe.cli.options import Format

if TYPE_CHECKING:
    from mortframe.registry import Entry


def plugins(
    check: Annotated[bool, Option("--check", help="Run the conformance checks on each.")] = False,
    form: Format = None,
) -> None:
    """List the models, forecasters, transformers, metrics and readers that are installed."""
    import pandas as pd

    from mortframe.cli.messages import say
    from mortframe.cli.output import choose_format, emit
    from mortframe.registry import KINDS, registry

    form = choose_format(form, None, "table")
    entries = [entry for kind in KINDS for entry in registry.entries(kind).values()]
    rows = [(e.kind, e.name, e.distribution, e.version, _needs(e)) for e in entries]
    table = pd.DataFrame(rows, columns=["kind", "name", "distribution", "version", "needs"])
    found = [_failures(entry) if check else None for entry in entries]
    if check:
        table["checks"] = ["-" if own is None else "FAILED" if own else "passed" for own in found]
    emit(table, form, None)
    for entry, own in zip(entries, found):
        for failure in own or []:
            say(f"{entry.name}: {failure}")
    if check and (count := sum(map(bool, found)) + len(registry.problems)):
        raise ValueError(f"{count} plugins failed their checks, or could not be used.")


def _needs(entry: Entry) -> str:
    try:
        return str(entry.target().tags) if entry.kind == "model" else "-"
    except Exception:  # a plugin's fault must not hide the list; --check explains it
        return "unknown"


def _failures(entry: Entry) -> list[str] | None:
    from mortframe.testing import failures_of, sample_instance

    if entry.kind in ("metric", "reader"):
        return None
    try:
        estimator = sample_instance(entry.target)
    except Exception as error:
        return [
            f"It cannot be built ({error}). Give its parameters defaults, or a sample_params dict."
        ]
    return list(failures_of(estimator))


def new_plugin(
    name: Annotated[
        str, Argument(help="The model's name, such as my-model. It names the folder too.")
    ],
) -> None:
    """Write a small, working plugin to start from."""
    import re
    import tempfile
    from importlib.resources import files
    from importlib.util import find_spec
    from string import Template

    from mortframe.registry import API_VERSION, registry

    folder = Path(name)
    model = re.sub(r"^mortframe-", "", folder.name.lower().replace("_", "-"))
    if not re.fullmatch(r"[a-z][a-z0-9]*(-[a-z0-9]+)*", model):
        raise ValueError(f"{folder.name!r} must be letters, digits and hyphens, as in my-model.")
    package = "mortframe_" + model.replace("-", "_")
    if folder.exists() or model in registry.entries("model") or find_spec(package):
        raise ValueError(f"{name} is already a folder, a model or a package. Choose another name.")
    words = {
        "model": model,
        "package": package,
        "cls": model.title().replace("-", "") + "Model",
        "api": API_VERSION,
    }
    targets = {
        "pyproject": "pyproject.toml",
        "readme": "README.md",
        "model": f"{package}/__init__.py",
        "test": "tests/test_model.py",
    }
    with tempfile.TemporaryDirectory(dir=folder.absolute().parent) as scratch:
        for source, target in targets.items():
            text = (
                files("mortframe.cli")
                .joinpath(f"template/{source}.txt")
                .read_text(encoding="utf-8")
            )
            (path := Path(scratch, "plugin", target)).parent.mkdir(parents=True, exist_ok=True)
            path.write_text(Template(text).substitute(words), encoding="utf-8")
        Path(scratch, "plugin").rename(folder)
    print(
        f"Wrote {folder}. Next: pip install -e {folder}/, "
        f"then mortframe backtest -m {model},lee-carter"
    )
