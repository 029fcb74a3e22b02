"""Companies, in filters and in totals."""

import pytest

import clearrun
from tests.sessions import block, buy, sell, session, unit

pytestmark = pytest.mark.usefixtures("no_report")

DAY = session(
    buy(80, 3000, participant="town"),
    buy(20, 3000, participant="firm-retail"),
    sell(70, 10, participant="firm-hydro"),
    sell(50, 50, unit="plant"),
    unit("plant"),
    block("B", 10, 5, participant="firm-coal"),
    sell(100, 90, participant="rival"),
)
MARKUP = {"up": {"markup": {"owner": "Firm", "side": "sell"}, "by": 10}}


def swept(folder, owners):
    return clearrun.sweep({"sessions": DAY, "owners": owners, "cases": MARKUP}, out=folder / "out", workers=0)


@pytest.mark.parametrize("as_table", [False, True])
def test_a_companys_purchases_count_against_its_sales(tmp_path, as_table):
    table = tmp_path / "owners.csv"
    table.write_text("Owner;Participant;Unit\nFirm;firm-*;\nFirm;;plant\n")
    sweep = swept(tmp_path, table if as_table else {"Firm": ["firm-*", "plant"]})

    changes = dict(sweep.table("owner_changes").filter(by="owner")["name", "change"].rows())
    assert changes == pytest.approx({"Firm": 800, "town": -800, "rival": 0, "(network)": 0}, abs=1e-6)
    assert sweep.manifest.scenario["owners"] == {"Firm": ["firm-*", "plant"]}


@pytest.mark.parametrize(
    ("owners", "words"),
    [
        ({"A": "rival", "B": ["town", "rival"]}, "'rival' is listed twice, under A and B"),
        ("owner,participant\nA,rival\nB,rival\n", r"row 3.*duplicate of row 2"),
        ("owner,participant\nA,\n", "must name a participant or a unit"),
    ],
)
def test_unclear_owners_are_refused(tmp_path, owners, words):
    if isinstance(owners, str):
        (tmp_path / "owners.csv").write_text(owners)
        owners = tmp_path / "owners.csv"
    with pytest.raises(clearrun.InputError, match=words):
        swept(tmp_path, owners)


def test_patterns_may_not_overlap_and_one_that_matches_nothing_is_told():
    with pytest.raises(clearrun.InputError, match="'firm-coal' is listed twice"):
        clearrun.what_if(DAY, {"owners": {"A": "firm-*", "B": "*-coal"}})
    assert "such as 'rivl'" in clearrun.what_if(DAY, {"owners": {"A": ["town", "rivl"]}}).notes[0]
