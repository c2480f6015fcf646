"""Run a script's job under the last release too, in a process of its own."""

import json
import os
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path
from typing import Any

RELEASE = "c881a77"
ROOT = Path(__file__).parents[1]


@cache
def _installed() -> Path:
    """The release is built from the git history, once. It uses this environment's dependencies."""
    home = ROOT / "benchmarks/.venv" / RELEASE
    if not (home / "mortframe").exists():
        with tempfile.TemporaryDirectory() as scratch:
            archive = Path(scratch, "release.tar.gz")
            git = ["git", "archive", "--prefix=release/", "-o", archive, RELEASE]
            subprocess.run(git, cwd=ROOT, check=True)
            pip = [sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--target", home]
            subprocess.run([*pip, archive], check=True, stdout=sys.stderr)
    return home


def python(*arguments: Any, released: bool) -> str:
    """What Python prints, with the release or the working tree as mortframe."""
    paths = {"PYTHONPATH": str(_installed())} if released else {}
    environment = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"} | paths
    with tempfile.TemporaryDirectory() as elsewhere:
        command = [sys.executable, *map(str, arguments)]
        done = subprocess.run(
            command, capture_output=True, text=True, env=environment, cwd=elsewhere
        )
    if done.returncode:
        raise SystemExit(done.stderr)
    return done.stdout


def job(script: str, *arguments: Any, released: bool) -> Any:
    """The JSON that `script --job ARGUMENTS` prints."""
    return json.loads(python(Path(script).resolve(), "--job", *arguments, released=released))
