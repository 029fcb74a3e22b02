"""The days of Madani, Ruiz, Siddiqui and Van Vyve (arXiv 1804.00048)."""

import pytest

from clearing.engine import clear
from clearrun import Settings, read_session
from tests.paths import SHARED

DAY = SHARED / "data" / "mp_ramps" / "day-1"


@pytest.mark.skipif(not DAY.exists(), reason="the published days are not here")
def test_day_1_has_the_published_welfare_lost_opportunity_and_make_whole():
    session, shared = read_session(DAY), {}

    hull, ip = (clear(session, Settings(design=name, gap=0.01), shared) for name in ("convex-hull", "ip"))

    assert hull.good and ip.good
    assert hull.summary.welfare == pytest.approx(115_426_705.61, abs=0.05)
    assert hull.summary.lost_opportunity == pytest.approx(288.73, abs=0.05)
    assert ip.summary.make_whole == pytest.approx(7_393.94, abs=0.05)
