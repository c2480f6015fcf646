"""Reading and writing files. `mortframe.read` is the way in; these names are for reader plugins."""

from mortframe.io.options import ReadOptions
from mortframe.io.reader import Reader
from mortframe.io.sources import Source

__all__ = ["ReadOptions", "Reader", "Source"]
