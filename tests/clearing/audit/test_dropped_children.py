"""A block that screening dropped counts for nothing in its family."""

import clearrun
from tests.sessions import block, buy, sell, session


def test_a_dropped_child_does_not_make_its_parent_paradoxically_rejected():
    family = block("parent", 10, 40) + block("child", 700, 5, parent="parent")

    result = clearrun.clear(session(buy(100, 80), sell(200, 30), family), screen="drop")

    assert result.summary.audit == "passed", result.summary.warnings
    assert result.blocks["status"].to_list() == ["rejected", "rejected"]
