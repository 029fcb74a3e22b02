import os

import pytest

from clearing.tuning import TUNING, Heuristics

# No test may reach a publisher, so `clearrun fetch` refuses to run until a test gives it a mock server.
os.environ["CLEARRUN_MIRROR"] = "none"
os.environ.pop("ENTSOE_API_KEY", None)


@pytest.fixture
def tune(monkeypatch):
    """Set some tuning numbers for one test."""
    return lambda **numbers: [monkeypatch.setitem(vars(TUNING), *pair) for pair in numbers.items()]


@pytest.fixture
def without(monkeypatch):
    """Switch some heuristics off for one test."""
    return lambda *names: monkeypatch.setattr(Heuristics, "use", lambda _, name: name not in names)
