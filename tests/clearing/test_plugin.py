import pickle
import sys

import pytest

from clearing.errors import InputError
from clearing.plugin import UserCode, load_function, users_code


def reference(tmp_path, code, name="rule"):
    (tmp_path / "json.py").write_text(code)
    return f"{tmp_path / 'json.py'}:{name}"


def test_an_edited_file_is_loaded_afresh_and_hides_no_installed_module(tmp_path):
    code = "import json\ndef rule(): return json.dumps({})"
    assert load_function(reference(tmp_path, code.format(1)))() == "1"
    assert load_function(reference(tmp_path, code.format(2)))() == "2"
    assert [path.name for path in tmp_path.iterdir()] == ["json.py"]


def test_a_file_may_define_dataclasses(tmp_path):
    code = "import dataclasses\n@dataclasses.dataclass\nclass A:\n    x: 'int'\ndef rule(): return A(3).x"
    assert load_function(reference(tmp_path, code))() == 3


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("from os.path import join\ndef other(): pass", "no function rule. Name one of: other."),
        ("rule = 3", "no function rule. Define it there"),
        ("\ndef rule(:", "json.py, line 2: SyntaxError"),
        ("\n\nimport not_installed", "json.py, line 3: ModuleNotFoundError"),
        ("raise SystemExit(0)", "json.py, line 1: SystemExit"),
    ],
)
def test_a_faulty_file_is_named_with_its_line(tmp_path, code, message):
    with pytest.raises(InputError, match=message):
        load_function(reference(tmp_path, code))


@pytest.mark.parametrize(("text", "message"), [("absent.py:f", "cannot read"), ("a.py", "file.py:function")])
def test_a_bad_reference_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        load_function(text)


def test_an_error_in_a_call_names_the_users_line_not_the_librarys(tmp_path):
    name = reference(tmp_path, "import json\ndef rule():\n    json.loads('{')")

    with pytest.raises(InputError, match=r"json\.py, line 3: JSONDecodeError"), users_code(name):
        load_function(name)()


def in_a_cell(code, file="cell-1", name="rule"):
    cell = {"__name__": "__main__"}
    exec(compile(code, file, "exec"), cell)
    return UserCode.of(cell[name])


CELL = """
import dataclasses, functools
@dataclasses.dataclass
class Tax:
    rate: float = 2
    def on(self, x): return x * self.rate
ZONES, UNUSED = {"A", "B", "C"}, 1
@functools.cache
def count(n): return n and 1 + count(n - 1)
def rule(x, extra=0): return Tax().on(x) + count(len(ZONES)) + extra
fixed = functools.partial(rule, extra=5)
"""


def test_a_notebooks_function_travels_with_what_it_uses():
    sent = pickle.loads(pickle.dumps(in_a_cell(CELL, name="fixed")))

    assert sent == "python:rule(extra=5)"
    assert load_function(sent)(10) == 20 + 3 + 5


@pytest.mark.parametrize(
    ("old", "new", "same"),
    [
        ("import", "\n\nimport", True),
        (", 1\n", ", 2\n", True),
        ('"A", "B", "C"', '"C", "A", "B"', True),
        ('"C"', '"D"', False),
        ("= 2", "= 3", False),
        ("x * self", "x + self", False),
        ("1 + count", "2 + count", False),
        ("extra=0", "extra=1", False),
    ],
)
def test_the_fingerprint_follows_what_the_function_uses_and_nothing_else(old, new, same):
    edited = in_a_cell(CELL.replace(old, new, 1), file="cell-2")

    assert (edited.fingerprint == in_a_cell(CELL).fingerprint) == same


def test_a_local_module_travels_whole_and_counts_in_the_fingerprint(tmp_path, monkeypatch):
    sent = []
    for rate in (2, 30):
        (tmp_path / "my_rates.py").write_text(f"def rate(): return {rate}")
        with monkeypatch.context() as patch:
            patch.syspath_prepend(tmp_path)
            sent.append(pickle.dumps(in_a_cell("import my_rates\ndef rule(): return my_rates.rate()")))
        del sys.modules["my_rates"]

    first, second = map(pickle.loads, sent)

    assert (first.load()(), second.load()()) == (2, 30)
    assert first.fingerprint != second.fingerprint


def test_a_function_that_cannot_travel_says_so():
    code = in_a_cell("import threading\nlock = threading.Lock()\ndef rule(): return lock")

    with pytest.raises(InputError, match="python:rule: this function cannot be stored or sent"):
        pickle.dumps(code)
