"""The example notebook runs from top to bottom, and shows what its text says."""

import ast
import json

from tests.paths import ROOT


def shown(source, names):
    """Runs a cell, and returns what a notebook would display for its last line."""
    *statements, last = ast.parse(source).body
    exec(compile(ast.Module(statements, []), "<cell>", "exec"), names)
    value = eval(compile(ast.Expression(last.value), "<cell>", "eval"), names)
    return (
        value.to_json()
        if hasattr(value, "to_plotly_json")
        else value._repr_html_()
        if value is not None
        else ""
    )


def test_the_notebook_runs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    notebook = json.loads((ROOT / "docs" / "examples" / "first-study.ipynb").read_text(encoding="utf-8"))
    cells, names = [cell for cell in notebook["cells"] if cell["cell_type"] == "code"], {}

    page = "".join(shown("".join(cell["source"]), names) for cell in cells)

    assert "It is accepted at a bid of 10.00 €/MWh" in capsys.readouterr().out
    assert "4,600.00 €" in page and "3 of 3 done, 0 failed" in page
    means = dict(names["german"].select("case", "price").group_by("case").mean().rows())
    assert means["solar=10000"] < means["solar=5000"] < means["base"]
    assert (tmp_path / "solar-study" / "report.html").exists()
