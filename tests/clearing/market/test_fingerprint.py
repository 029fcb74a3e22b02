import polars as pl
import pytest

from clearing.market.fingerprint import session_hash
from clearrun import clear, read_session, write_session
from tests.cluster.days import session


@pytest.mark.parametrize("format", ["csv", "parquet"])
def test_a_result_records_its_input_whatever_files_it_came_from(tmp_path, format):
    day = session(1)
    write_session(day.replace(source="elsewhere"), tmp_path, format)

    assert clear(read_session(tmp_path)).summary.input_hash == session_hash(day)


def test_any_change_of_content_changes_the_hash():
    day = session(1)
    changed = [
        day.replace(orders=day.orders.with_columns(pl.col("price") + 1e-9)),
        day.replace(orders=day.orders.with_columns(participant=pl.lit("one"))),
        day.replace(blocks=day.blocks.with_columns(min_ratio=0.5)),
        day.replace(lines=day.lines.with_columns(ramp_up=5.0)),
        day.replace(price_max=9000),
    ]

    assert len({session_hash(each) for each in (day, *changed)}) == 6
