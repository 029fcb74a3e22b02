import pytest


@pytest.fixture
def no_report(monkeypatch):
    """Sweeps write their tables but no page, which would take most of a small one's time."""
    monkeypatch.setattr("clearrun.results.report.write_report", lambda folder: None)
