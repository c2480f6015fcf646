"""Find the peers, and run a job in one. Both are GPL, so each runs in a process of its own."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

HERE = Path(__file__).parent
PYSTMOMO = "pystmomo==0.1.1"
ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")


@dataclass(frozen=True)
class Run:
    """One implementation's turn at a job."""

    seconds: float
    peak_bytes: float
    answer: np.ndarray


@dataclass(frozen=True)
class Peer:
    version: str
    command: tuple[str | Path, ...]

    def run(self, job: str, seed: int, cells: pd.DataFrame, settings: dict[str, Any]) -> Run | None:
        """None where the peer fails, which is then said."""
        with tempfile.TemporaryDirectory() as scratch:
            source, target = Path(scratch, "cells.csv"), Path(scratch, "result.csv")
            cells.to_csv(source, index=False)
            done = _call(*self.command, job, str(seed), source, target, json.dumps(settings))
            if done.returncode:
                print(f"{self.version} failed on {job}: {done.stderr[-300:]}", file=sys.stderr)
                return None
            seconds, peak = map(float, done.stdout.split()[-2:])
            return Run(seconds, peak, np.loadtxt(target))


def _call(*command: str | Path) -> subprocess.CompletedProcess[str]:
    return subprocess.run(command, capture_output=True, text=True, env=os.environ | ONE_THREAD)


def find_pystmomo() -> Peer | None:
    """It holds pandas below 3, so it is installed in an environment of its own, once."""
    home = HERE / ".venv"
    python = home / "bin/python"
    if not python.exists() or _call(python, "-c", "import pystmomo").returncode:
        print(f"Installing {PYSTMOMO} in {home}.", file=sys.stderr)
        done = _call(sys.executable, "-m", "venv", home)
        if done.returncode or (done := _call(python, "-m", "pip", "install", PYSTMOMO)).returncode:
            print(f"pystmomo is left out: {done.stderr[-300:]}", file=sys.stderr)
            return None
    return Peer(PYSTMOMO.replace("==", " "), (python, HERE / "pystmomo_job.py"))


def find_gnm() -> Peer | None:
    ask = """cat("gnm", format(packageVersion("gnm")), "on R", format(getRversion()),
                 "with", extSoftVersion()[["BLAS"]])"""
    if not shutil.which("Rscript") or (done := _call("Rscript", "-e", ask)).returncode:
        print("gnm is left out. Install R and gnm; on Debian, r-cran-gnm.", file=sys.stderr)
        return None
    return Peer(done.stdout, ("Rscript", HERE / "gnm_job.R"))
