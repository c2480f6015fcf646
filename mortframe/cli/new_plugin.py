"""`mortframe new-plugin`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

_TARGETS = {
    "pyproject": "pyproject.toml",
    "readme": "README.md",
    "model": "{package}/__init__.py",
    "test": "tests/test_model.py",
}
"""Where each file of `template/` goes."""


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
    templates = files("mortframe.cli") / "template"
    with tempfile.TemporaryDirectory(dir=folder.absolute().parent) as scratch:
        for source, target in _TARGETS.items():
            text = (templates / f"{source}.txt").read_text(encoding="utf-8")
            path = Path(scratch, "plugin", target.format(package=package))
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(Template(text).substitute(words), encoding="utf-8")
        Path(scratch, "plugin").rename(folder)
    print(
        f"Wrote {folder}. Next: pip install -e {folder}/, "
        f"then mortframe backtest -m {model},lee-carter"
    )
