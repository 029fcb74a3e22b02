import json
from dataclasses import replace
from pathlib import Path

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

import clearrun
from clearing.result import SCHEMAS
from clearrun import InputError, Result, Summary, read_result, write_result
from results.day import files

NAMES = ["=1+1", "'=1+1", "@x", "-5", "007", "NA", "null", "<script>", "../x", 'a,"b"\nc', " é "]


def made_up(*tables, welfare=1 / 3):
    """A result whose tables hold awkward text, numbers that need every digit, and nulls."""
    cells = {
        pl.String: [*NAMES, None],
        pl.Float64: [-0.1 - 0.2, 1e-300, *range(len(NAMES) - 2), None],
        pl.Int32: [*range(len(NAMES)), None],
        pl.Boolean: [True, *[False] * (len(NAMES) - 1), None],
    }
    frames = {
        table: pl.DataFrame(
            pl.Series(name, cells[kind.base_type()], dtype=kind) for name, kind in SCHEMAS[table].items()
        )
        for table in tables
    }
    return Result(summary=Summary(status="optimal", design="uplift", settings={}, welfare=welfare), **frames)


def names_in(folder):
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*"))


def edit_summary(folder, **changes):
    path = folder / "summary.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))


@pytest.fixture
def session():
    order = {"id": "a", "zone": "Z", "period": 1, "side": "buy", "quantity": 1, "price": 1}
    return clearrun.make_session(orders=[order])


@pytest.mark.parametrize("format", ["csv", "parquet"])
def test_a_result_reads_back_unchanged(tmp_path, format):
    result = made_up(*SCHEMAS)
    result = replace(result, prices=result.prices.with_columns(mcp_low=1.5, mcp_high=2.0))
    folder = tmp_path / "a [b] *" / "year=1"

    stored = read_result(write_result(result, folder, format))

    assert stored.summary == result.summary
    for name, table in result.tables().items():
        assert_frame_equal(stored.tables()[name], table, check_exact=True)


@settings(max_examples=100, derandomize=True, deadline=None, database=None)
@given(st.lists(st.text("=+-@'\" \t\r\n,a1é") | st.none(), min_size=1, max_size=5))
def test_any_text_reads_back_from_csv(tmp_path_factory, texts):
    path = tmp_path_factory.getbasetemp() / "texts.csv"
    frame = pl.DataFrame({"id": texts, "n": -1.5}, schema={"id": pl.String, "n": pl.Float64})

    files.write_csv(frame, path)

    assert_frame_equal(files.read_csv(path, frame.schema), frame)
    as_a_spreadsheet_reads_it = pl.read_csv(path, infer_schema=False)["id"].drop_nulls()
    assert not as_a_spreadsheet_reads_it.str.contains(r"^\s*[=+\-@]").any()


def test_an_unknown_bound_is_null_since_json_has_no_infinity(tmp_path):
    result = made_up()
    write_result(replace(result, summary=replace(result.summary, bound=float("inf"))), tmp_path)

    assert json.loads((tmp_path / "summary.json").read_text())["bound"] is None


def test_a_new_result_removes_the_old_ones_files_and_keeps_the_users(tmp_path, session):
    write_result(made_up("prices", "blocks"), tmp_path, session=session)
    assert clearrun.read_session(tmp_path / "session").orders.equals(session.orders)
    (tmp_path / "report.html").write_text("of the old result")
    (tmp_path / "notes.csv").write_text("mine")

    write_result(made_up("prices"), tmp_path, "parquet")

    assert names_in(tmp_path) == ["notes.csv", "prices.parquet", "summary.json"]


@pytest.mark.parametrize("name", ["orders.csv", "summary.json", "thesis.txt"])
def test_a_folder_of_the_users_files_is_refused(tmp_path, name):
    (tmp_path / name).write_text("{}")

    with pytest.raises(InputError, match=name):
        write_result(made_up("orders"), tmp_path)

    assert names_in(tmp_path) == [name]
    assert (tmp_path / name).read_text() == "{}"


def test_a_file_in_the_way_of_the_folder_is_refused(tmp_path):
    (tmp_path / "file").write_text("mine")

    with pytest.raises(InputError, match="not a folder"):
        write_result(made_up(), tmp_path / "file" / "result")


def test_a_file_that_the_user_added_to_a_result_is_not_overwritten(tmp_path):
    write_result(made_up("prices", welfare=1), tmp_path)
    (tmp_path / "blocks.csv").write_text("mine")

    with pytest.raises(InputError, match=r"blocks\.csv"):
        write_result(made_up("prices", "blocks", welfare=2), tmp_path)

    assert (tmp_path / "blocks.csv").read_text() == "mine"
    assert read_result(tmp_path).summary.welfare == 1


def test_a_summary_cannot_have_files_outside_its_folder_removed(tmp_path):
    outside = tmp_path / "orders.csv"
    outside.write_text("mine")
    folder = write_result(made_up("prices"), tmp_path / "result")
    edit_summary(folder, files=["prices.csv", "../orders.csv", str(outside)])

    write_result(made_up("prices"), folder)

    assert outside.read_text() == "mine"


def test_a_full_disk_leaves_the_earlier_result(tmp_path, monkeypatch, session):
    def full(*_, **__):
        raise OSError(28, "No space left on device")

    write_result(made_up("prices", welfare=1), tmp_path)
    monkeypatch.setattr(files, "stage_session", full)

    with pytest.raises(OSError, match="No space"):
        write_result(made_up("blocks", welfare=2), tmp_path, session=session)

    assert names_in(tmp_path) == ["prices.csv", "summary.json"]
    assert read_result(tmp_path).summary.welfare == 1


def test_an_interrupted_swap_is_never_read_and_is_mended_by_the_next_write(tmp_path, monkeypatch):
    def move(path, target):
        if path.name == "prices.csv":
            raise KeyboardInterrupt
        return path.rename(target)

    write_result(made_up("prices", "orders"), tmp_path)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Path, "replace", move)
        write_result(made_up("blocks", "prices"), tmp_path)

    with pytest.raises(InputError, match="interrupted"):
        read_result(tmp_path)
    write_result(made_up("units"), tmp_path)
    assert names_in(tmp_path) == ["summary.json", "units.csv"]


def test_a_later_format_is_refused_and_unknown_keys_are_not(tmp_path):
    write_result(made_up("prices", welfare=5), tmp_path)
    edit_summary(tmp_path, new_key=1)
    assert read_result(tmp_path).summary.welfare == 5

    edit_summary(tmp_path, format_version=files.FORMAT_VERSION + 1)
    with pytest.raises(InputError, match="Upgrade"):
        read_result(tmp_path)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (None, "cannot read it"),
        ("", "cannot read it"),
        ("id;accepted;uplift;settlement_price\na;1;0;1\n", "separated by commas"),
        ("id,accepted,uplift,settlement_price\na,1,0,1\nb,lots,0,1\n", "row 3, column accepted: 'lots'"),
    ],
)
def test_a_damaged_table_is_named(tmp_path, text, message):
    path = write_result(made_up("orders"), tmp_path) / "orders.csv"
    path.unlink() if text is None else path.write_text(text)

    with pytest.raises(InputError, match=rf"orders\.csv.*{message}"):
        read_result(tmp_path)
