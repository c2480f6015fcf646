"""The code in the README, the manual and the docstrings runs."""

import doctest
import importlib
import re

import pytest

import mortframe as mf
from helpers import ROOT


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda p: p.name
)
def test_a_pages_code_runs_and_its_links_lead_somewhere(
    page, tmp_path, monkeypatch, scratch_registry
):
    monkeypatch.chdir(tmp_path)
    text, names = page.read_text(encoding="utf-8"), {"__name__": __name__}
    for language, code in re.findall(r"```(python|toml)\n(.*?)```", text, re.DOTALL):
        if language == "python":
            exec(code, names)
        else:
            (tmp_path / "experiment.toml").write_text(code)
            assert mf.run_experiment("experiment.toml").failures.empty
    assert all((page.parent / link).exists() for link in re.findall(r"\]\(([\w/.]+)", text))


def test_docstring_examples():
    attempted = 0
    for package in (ROOT / "mortframe", *ROOT.glob("plugins/mortframe_*")):
        for path in package.rglob("*.py"):
            if ">>>" in path.read_text(encoding="utf-8"):
                name = ".".join(path.relative_to(package.parent).with_suffix("").parts)
                failed, count = doctest.testmod(
                    importlib.import_module(name.removesuffix(".__init__"))
                )
                assert not failed, name
                attempted += count
    assert attempted > 50
