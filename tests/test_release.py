"""What a release states in more than one file agrees."""

import re
import tomllib
from pathlib import Path

import bifkit as bk

ROOT = Path(__file__).parents[1]
WORKFLOW = (ROOT / ".github" / "workflows" / "tests.yml").read_text("utf-8")


def test_the_citation_names_this_version():
    assert f"\nversion: {bk.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")


def test_the_workflow_runs_the_readmes_test_command():
    (command,) = re.findall(r"^.*pytest.*$", (ROOT / "README.md").read_text("utf-8"), re.MULTILINE)
    on_windows = command.replace("python3", "python").replace(".venv/bin/", ".venv\\Scripts\\")
    assert re.findall(r"run: (.*)", WORKFLOW) == [command, on_windows]


def test_the_workflow_tries_the_oldest_python():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    assert f'python: ["{project["requires-python"].removeprefix(">=")}", ' in WORKFLOW
