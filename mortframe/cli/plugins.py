"""`mortframe plugins`."""

from mortframe.cli.options import Format


def plugins(form: Format = None) -> None:
    """List the models, forecasters, transformers, metrics and readers that are installed."""
    import pandas as pd

    from mortframe.cli.output import choose_format, emit
    from mortframe.registry import KINDS, registry

    form = choose_format(form, None, "table")
    rows = [
        (kind, entry.name, entry.distribution, entry.version)
        for kind in KINDS
        for entry in registry.entries(kind).values()
    ]
    emit(pd.DataFrame(rows, columns=["kind", "name", "distribution", "version"]), form, None)
