import gc
import json
import warnings

import pytest
from hypothesis import settings

from mortframe.cli import main
from mortframe.exceptions import MortframeWarning
from mortframe.registry import KINDS, registry

gc.set_threshold(200_000)  # as the command does: the default wastes a tenth of the time
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """The longest test starts first, so that no worker is left to finish it alone."""
    items.sort(key=lambda item: "clean_environment" not in item.name)


@pytest.fixture
def cli(capsys):
    """Run a command in this process: gives its exit status, output and messages."""

    def run(*arguments):
        with warnings.catch_warnings():
            warnings.simplefilter("default", MortframeWarning)  # as they are outside the tests
            status = main([str(argument) for argument in arguments])
        return (status, *capsys.readouterr())

    return run


@pytest.fixture
def rows_of(cli):
    """Run a command that must succeed: gives the rows of its result."""

    def run(*arguments):
        status, out, messages = cli(*arguments, "--format", "json")
        assert status == 0, messages
        return json.loads(out)

    return run


@pytest.fixture
def write(tmp_path):
    def save(name, content, encoding="utf-8"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return save


@pytest.fixture
def scratch_registry(monkeypatch):
    """Names registered during the test are forgotten after it."""
    monkeypatch.setattr(registry, "_entries", {k: dict(registry.entries(k)) for k in KINDS})
