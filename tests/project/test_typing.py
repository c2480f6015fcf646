"""Editors and type checkers catch slips, and know what each name gives."""

import re
import subprocess
import sys

from helpers import ROOT
from mortframe.registry import registry

SLIPS = [
    "mf.bakctest",
    'LifeAnnuity(65, timing="arrears")',
    'LifeAnnuity(65, basis="generation")',
    'mf.valuation.CloseTable(method="kanisto")',
    'mf.Bootstrap(method="jackknife")',
]


def test_mypy_catches_slips_and_knows_each_class(write):
    known = {"mf.Bootstrap()": "Bootstrap", 'mf.get_model("a-plugins")': "MortalityModel"}
    for kind in ("model", "forecaster"):
        for name, entry in registry.entries(kind).items():
            if entry.distribution == "mortframe":
                known[f'mf.get_{kind}("{name}")'] = entry.target.__name__
    start = ["import mortframe as mf", "from mortframe.valuation import LifeAnnuity"]
    script = write("user.py", "\n".join([*start, *SLIPS, *(f"reveal_type({c})" for c in known)]))
    command = [sys.executable, "-m", "mypy", "--cache-dir", script.with_name("cache"), script]
    said = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout
    faulty = {int(line) for line in re.findall(r"user.py:(\d+): error", said)}
    assert faulty == set(range(len(start) + 1, len(start) + len(SLIPS) + 1)), said
    assert re.findall(r'Revealed type is "[\w.]*?(\w+)"', said) == list(known.values())
