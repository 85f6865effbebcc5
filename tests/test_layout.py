"""The rules of docs/architecture.md that import-linter cannot check."""

import ast
import re
from collections import Counter, defaultdict
from pathlib import Path

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "bifkit"
MOST_MODULES = 20


def parsed(folder):
    return {path: ast.parse(path.read_text("utf-8")) for path in sorted(folder.rglob("*.py"))}


def package_of(path):
    return path.relative_to(PACKAGE).parts[0] if PACKAGE in path.parents else None


def underscored_definitions(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(getattr(node, "ctx", None), ast.Store):
            yield getattr(node, "id", None) or getattr(node, "attr", "")


def underscored_uses(tree):
    for node in ast.walk(tree):
        is_foreign = isinstance(node, ast.Attribute) and getattr(node.value, "id", "") != "self"
        name = node.attr if is_foreign else ""
        name = node.name if isinstance(node, ast.alias) else name
        name = node.arg or "" if isinstance(node, ast.keyword) else name
        # NamedTuple's `_replace` is public.
        if name.startswith("_") and not name.endswith("_") and name != "_replace":
            yield name


def test_no_code_uses_the_underscored_names_of_another_package():
    trees, owners = parsed(PACKAGE), defaultdict(set)
    for path, tree in trees.items():
        for name in underscored_definitions(tree):
            owners[name].add(package_of(path))
    assert owners["_symbolic"] == {"model"}
    trespasses = [
        (path.relative_to(ROOT).as_posix(), name)
        for path, tree in (trees | parsed(ROOT / "scripts") | parsed(ROOT / "tests")).items()
        for name in set(underscored_uses(tree)) - set(underscored_definitions(tree))
        if name in owners and package_of(path) not in owners[name]
    ]
    assert trespasses == []


def test_nothing_is_imported_by_string():
    texts = {path: path.read_text("utf-8") for path in PACKAGE.rglob("*.py")}
    by_string = [p for p, text in texts.items() if "import_module" in text or "__import__" in text]
    assert by_string == []


def test_no_folder_is_crowded():
    counts = Counter(path.parent for path in PACKAGE.rglob("*.py"))
    assert max(counts.values()) <= MOST_MODULES


def test_the_folders_of_tests_mirror_the_package():
    folders = {path.parent.relative_to(ROOT / "tests") for path in ROOT.glob("tests/**/test_*.py")}
    assert [folder for folder in folders if not (PACKAGE / folder).is_dir()] == []


def test_the_files_that_the_architecture_names_exist():
    page = (ROOT / "docs" / "architecture.md").read_text("utf-8")
    named = re.findall(r"`(\w+/[\w/]+\.py)`", page)
    assert named
    assert [
        name for name in named if not ((PACKAGE / name).exists() or (ROOT / name).exists())
    ] == []
