"""What the commands say beside their results. It goes to standard error."""

import re
import sys

_FLAGS = (
    "quantity|sheet|columns|units|where|sum_over|duplicates|years|open_ended|decimal|"
    "encoding|overwrite"
)


def say(message: str) -> None:
    print(message, file=sys.stderr)


def as_flags(message: str) -> str:
    """Name the command's flags where a message names the arguments of `read`."""
    message = re.sub(
        r"columns=\{(.*?)\}",
        lambda match: " ".join(
            f"--column {a}={b}" for a, b in re.findall(r"'(\w+)': '(\w+)'", match[1])
        ),
        message,
    )
    message = message.replace("open_ended=False", "--closed").replace(
        "overwrite=True", "--overwrite"
    )
    return re.sub(
        rf"(?<![\w(])({_FLAGS})=(?=(\S?))",
        lambda match: (
            "--" + match[1].replace("_", "-").replace("columns", "column") + " " * (match[2] == "'")
        ),
        message,
    )
