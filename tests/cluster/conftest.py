import pytest

from tests.cluster.support import Driver, Study


@pytest.fixture
def study(tmp_path):
    return Study(tmp_path)


@pytest.fixture
def start():
    """Starts sweeps as processes, and ends whatever is left of them."""
    drivers = []

    def start(*arguments, **options):
        drivers.append(Driver(*arguments, **options))
        return drivers[-1]

    yield start
    for driver in drivers:
        driver.close()


@pytest.fixture(autouse=True)
def no_report_in_this_process(monkeypatch):
    """Drawing takes longer than these sweeps. Those that run as processes still write their report."""
    monkeypatch.setattr("clearrun.results.report.write_report", lambda folder, **_: None)
