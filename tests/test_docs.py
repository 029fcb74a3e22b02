"""The docs' examples run, other commands parse, their links lead somewhere, and the reference is current.

On each page, `bash` and `python` blocks run in order in one empty folder. A block whose first line is
`# file: NAME` is written to that file instead. Commands in `console` blocks, and all of the README's, are
long or need downloads, so they are only parsed.
"""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path
from urllib.parse import unquote

import pytest
import typer
from markdown_it import MarkdownIt

from manual.markdown import described, meanings
from manual.reference import generated
from runner.cli import app
from tests.paths import ROOT

README = ROOT / "README.md"
DOCS = sorted((ROOT / "docs").rglob("*.md"))
RUNNERS = {"bash": ["bash", "-euo", "pipefail", "-c"], "python": [sys.executable, "-c"]}
SHELLS = ("bash", "console", "sh", "shell")
CLI = typer.main.get_command(app)


def each(pages):
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.relative_to(ROOT).as_posix())


def tokens(page):
    return MarkdownIt("commonmark").enable("table").parse(page.read_text(encoding="utf-8"))


def code_blocks(page):
    return [(token.info.strip(), token.content) for token in tokens(page) if token.type == "fence"]


def file_named_by(code):
    named = re.match(r"# file: (\S+)\n", code)
    return named and named[1]


def runs(page):
    return [code for language, code in code_blocks(page) if language in RUNNERS and not file_named_by(code)]


@each([page for page in DOCS if runs(page)])
def test_a_pages_examples_run(page, tmp_path):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    for language, code in code_blocks(page):
        if name := file_named_by(code):
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(code, encoding="utf-8")
        elif language in RUNNERS:
            done = subprocess.run(
                [*RUNNERS[language], code],
                cwd=tmp_path,
                env=os.environ | {"PATH": path},
                stdin=subprocess.DEVNULL,
                capture_output=True,
                text=True,
                timeout=600,
            )
            assert done.returncode == 0, f"{code}\n{done.stdout}\n{done.stderr}"


def commands_in(script):
    """The arguments of each call of clearrun. A shell variable counts as the number 1."""
    for line in script.replace("\\\n", " ").splitlines():
        call = re.search(r"(?:^\s*|\$ |\brun |\bsrun |-- |&& |; |=\S+ )(?:\S*/bin/)?clearrun( .*|$)", line)
        if call and not line.lstrip().startswith("#"):
            expanded = re.sub(r"\$\(\(.*?\)\)|\$\{.*?\}|\$\w+", "1", call[1])
            first, *rest = re.split(r"\s(?:&&|\|\|?|2?>+|&)(?:\s|$)|;\s", expanded, maxsplit=1)
            yield shlex.split(first, comments=True)
            yield from commands_in("".join(rest))


def parse(arguments):
    """Raise if the command line would refuse these arguments. Nothing is run."""
    if not arguments or arguments[0].startswith("-"):
        assert set(arguments[:1]) <= {"--help", "--version", "--install-completion", "--show-completion"}
        return
    name, *rest = arguments
    assert name in CLI.commands, f"there is no command {name}"
    if "--help" not in rest:
        CLI.commands[name].make_context(name, rest)


@each([README, *DOCS])
def test_a_pages_commands_parse(page):
    for language, code in code_blocks(page):
        for arguments in commands_in(code) if language in SHELLS else ():
            parse(arguments)


@pytest.mark.parametrize("command", [CLI, *CLI.commands.values()], ids=lambda command: command.name)
def test_every_help_text_has_examples_that_parse(command):
    examples = list(commands_in("\n".join(re.findall(r"^ +clearrun .*", command.help, re.MULTILINE))))
    assert examples
    for arguments in examples:
        parse(arguments)


@pytest.mark.parametrize(
    "line",
    [
        "clearrun claer day --out result",
        "$ uv run clearrun clear day --output result",
        "clearrun check day && clearrun clear day",
        "clearrun clear day --out result \\\n  --price-rule loose  # a comment",
    ],
)
def test_a_wrong_command_is_caught(line):
    with pytest.raises(Exception, match=r"no command|No such option|Missing|loose"):
        for arguments in commands_in(line):
            parse(arguments)


def links(page):
    inline = [child for token in tokens(page) for child in token.children or []]
    targets = [child.attrs.get("href") or child.attrs.get("src") for child in inline]
    return [unquote(target) for target in targets if target and not re.match(r"[a-z]+:", target)]


def anchors(page):
    parsed = tokens(page)
    titles = [parsed[k + 1].content for k, token in enumerate(parsed) if token.type == "heading_open"]
    return {re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles}


@each([README, *DOCS])
def test_a_pages_links_resolve(page):
    broken = []
    for link in links(page):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        if not target.exists() or (anchor and target.suffix == ".md" and anchor not in anchors(target)):
            broken.append(link)
    assert broken == []


def test_the_index_lists_every_page():
    index = ROOT / "docs" / "index.md"
    linked = {index.parent / link.partition("#")[0] for link in ["index.md", *links(index)]}
    assert [page.name for page in DOCS if page not in linked] == []


def test_the_generated_pages_say_what_the_code_says():
    stale = [path.name for path, text in generated().items() if path.read_text(encoding="utf-8") != text]
    assert stale == [], "Run `python -m manual`"


@pytest.mark.parametrize(
    ("columns", "message"),
    [(["mw", "new"], "`new` has no description"), ([], "mw is described, but does not")],
)
def test_a_column_and_its_description_cannot_part(columns, message):
    with pytest.raises(ValueError, match=message):
        meanings("Column", columns, described("A table.\n\nmw: Its size.")[1])
