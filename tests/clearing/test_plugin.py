import pytest

from clearrun.clearing.errors import InputError
from clearrun.clearing.plugin import load_function, users_code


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
