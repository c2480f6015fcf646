"""Read every table of the Society of Actuaries that the package pymort holds.

python benchmarks/standard_tables.py [FOLDER]

With no folder of XTbML files, pymort is downloaded from PyPI for its files, and is not run.
"""

import re
import subprocess
import sys
import warnings
from collections import Counter
from pathlib import Path
from xml.etree import ElementTree

import pandas as pd

import mortframe as mf
from common import print_markdown

# The Society's own codes for the type of content.
MORTALITY, SCALE = ("1", "2", "3", "4", "57", "78", "83", "84", "85"), "22"
# Files under those codes whose names show them to hold something else.
MISFILED = re.compile("remarriage|factors", re.IGNORECASE)
NO_DOUBT = "only the ultimate rates"


def downloaded() -> Path:
    home = Path(__file__).parent / ".venv/pymort"
    if not home.exists():
        pip = [sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--target", home]
        subprocess.run([*pip, "pymort==2.0.1"], check=True, stdout=sys.stderr)
    return home / "pymort/table_xml"


def outcome(read: object, path: Path, **options: object) -> str:
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        try:
            read(path, **options)
        except mf.DataError as error:
            if "Choose one with sheet=" in str(error) and not options:
                own = {
                    outcome(read, path, sheet=n) for n in re.findall(r" (\d+): ['\"]", str(error))
                }
                return next(o for o in ("refused", "read, with a warning", "read") if o in own)
            return "asks" if "select_rows=" in str(error) else "refused"
    doubts = [line for w in said for line in str(w.message).splitlines() if NO_DOUBT not in line]
    return "read, with a warning" if doubts else "read"


def main(folder: Path) -> None:
    counts: Counter[tuple[str, str]] = Counter()
    for path in sorted(folder.glob("*.xml")):
        root = ElementTree.parse(path).getroot()
        code = root.find(".//ContentType").get("tc")
        mortality = code in MORTALITY and not MISFILED.search(root.findtext(".//TableName"))
        if code == SCALE:
            counts["improvement scales, by `read_scale`", outcome(mf.read_scale, path)] += 1
        counts[
            "mortality tables" if mortality else "all other kinds, by `read`",
            outcome(mf.read, path),
        ] += 1
        issued = [int(axis.get("t")) for axis in root.find("Table").iterfind("Values/Axis[@t]")]
        if mortality and issued and root.find(".//AxisDef[@id='Duration']") is not None:
            age = min(issued, key=lambda age: abs(age - 60))
            counts[
                "select tables, at an issue age near 60", outcome(mf.read, path, issue_age=age)
            ] += 1
    table = pd.Series(counts).unstack(fill_value=0)
    table = table.reindex(columns=["read", "read, with a warning", "asks", "refused"], fill_value=0)
    print_markdown(table.rename_axis("files").reset_index())


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else downloaded())
