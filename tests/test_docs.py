"""Runs the examples of the README and of every page of the manual.

The blocks of a page run in order, in one namespace and one folder, which holds only the SBML
files that the page links to:
- a `python` block is executed;
- in a shell block each `bifkit` command must succeed, or exit as its comment says ("# exits 1");
- any other block that opens with a comment naming a file is written to that file;
- the long numbers in a `text` block directly after an example must be ones that it printed, to
  within a unit of their last digit, since that may be rounded the other way on another machine.
"""

import re
import shlex
import shutil
from contextlib import nullcontext
from decimal import Decimal
from pathlib import Path
from textwrap import dedent

import pytest
from matplotlib import pyplot

from bifkit.cli.main import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^ *```(\w*)\n(.*?)^ *```$", re.MULTILINE | re.DOTALL)
SHELLS = ("sh", "bash", "shell", "console")
NUMBER = re.compile(r"(-?)(\d+\.\d+|\d+)(e[-+]?\d+)?")
# Shorter numbers are such things as timings and estimates of errors, which vary.
LONG = 8


def assert_shown_as_printed(shown, printed):
    numbers = [Decimal(number[0]) for number in NUMBER.finditer(printed)]
    for number in NUMBER.finditer(shown):
        if "." in number[2] and len(number[2]) >= LONG:
            value = Decimal(number[0])
            unit = Decimal(1).scaleb(value.as_tuple().exponent)
            close = any(abs(other - value) <= unit for other in numbers)
            assert close, f"{number[0]} is not in:\n{printed}"


def run_commands(text):
    for line in text.replace("\\\n", " ").splitlines():
        command = line.removeprefix("$ ")
        if command.startswith("bifkit "):
            words = shlex.split(re.split(r" [|>] ", command)[0], comments=True)[1:]
            expected = re.search(r"#.*\bexits (\d+)", command)
            try:
                status = main(words)
            except SystemExit as stop:
                status = stop.code
            assert status == (int(expected[1]) if expected else 0), command


def run_page(text, name, capsys):
    namespace, printed, end = {"__name__": "__main__"}, None, 0
    for block in BLOCK.finditer(text):
        language, body = block[1], dedent(block[2])
        if language == "text" and printed is not None and not text[end : block.start()].strip():
            assert_shown_as_printed(body, printed)
        if language == "python":
            # Padded, so that a traceback gives the line of the page.
            padding = "\n" * text.count("\n", 0, block.start(2))
            exec(compile(padding + body, name, "exec"), namespace)
        elif language in SHELLS:
            run_commands(body)
        elif named := re.match(r"# ([\w-]+\.\w+)\n", body):
            Path(named[1]).write_text(body, "utf-8")
        printed = capsys.readouterr().out if language in ("python", *SHELLS) else None
        end = block.end()


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    pyplot.close("all")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_the_examples_run(page, capsys):
    text = page.read_text("utf-8")
    for link in re.findall(r"\]\(([^)]+\.xml)\)", text):
        shutil.copy(page.parent / link, ".")
    run_page(text, str(page), capsys)


@pytest.mark.parametrize(
    "text",
    [
        "```python\nassert 1 == 2\n```",
        "```sh\nbifkit equilibria no_such_model\n```",
        "```python\nprint(1.2345678)\n```\n\n```text\n1.2345676\n```",
    ],
)
def test_a_wrong_example_is_caught(text, capsys):
    with pytest.raises(AssertionError):
        run_page(text, "page", capsys)


@pytest.mark.parametrize(
    ("shown", "printed", "agree"),
    [
        ("l2 = 683.3868", "l2 = 683.3867", True),
        ("0.12999999", "0.13", True),
        ("1.234567e-09", "1.234568e-09", True),
        ("l2 = 683.3868", "l2 = 683.3866", False),
        ("l2 = 683.3868", "l2 = 683.387", False),
        ("l2 = 683.3868", "l2 = -683.3868", False),
        ("1.234567", "11.234567", False),
        ("1.234567e-09", "1.234567e-08", False),
    ],
)
def test_only_the_rounding_of_the_last_digit_may_differ(shown, printed, agree):
    with nullcontext() if agree else pytest.raises(AssertionError):
        assert_shown_as_printed(shown, printed)


def test_the_readme_links_to_files_that_exist():
    links = re.findall(r"\]\((?!https?:|#)([^)#]+)", PAGES[0].read_text("utf-8"))
    assert [link for link in links if not (ROOT / link).exists()] == []
