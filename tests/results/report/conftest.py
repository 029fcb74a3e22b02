import shutil

import pytest

import clearrun
from results.day.files import write_result
from tests.results.report.markets import market, swept


@pytest.fixture(scope="session")
def study(tmp_path_factory):
    """Three days in two months and an infeasible one, under both designs, with one case."""
    days = {"2025-01-30": {}, "2025-01-31": {"extra": 5}, "2025-02-01": {"extra": 10}}
    days["2025-02-02"] = {"forced": 500}
    return swept(
        tmp_path_factory.mktemp("study"),
        {date: market(date=date, **changes) for date, changes in days.items()},
        vary={"design": ["conventional", "uplift"]},
        cases={"dear": [{"shift_price": {"side": "sell", "zone": "007"}, "by": 15}]},
    )


@pytest.fixture
def copy(study, tmp_path):
    """The study, to change."""
    return shutil.copytree(study, tmp_path / "copy")


@pytest.fixture(scope="session")
def day(tmp_path_factory):
    session = market()
    return write_result(clearrun.clear(session), tmp_path_factory.mktemp("day"), session=session)
