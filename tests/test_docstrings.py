"""Everything public is documented in full, and its examples give what they show."""

import dataclasses
import doctest
import inspect

import pytest
from matplotlib import pyplot
from write_reference import (
    LISTED,
    PAGE,
    arguments,
    example,
    is_property,
    listed,
    members,
    methods,
    parsed,
    reference,
)

import bifkit as bk

CLASSES = {name: thing for name, thing in LISTED.items() if inspect.isclass(thing)}
FUNCTIONS = {name: thing for name, thing in LISTED.items() if name not in CLASSES} | {
    method.__qualname__: method for kind in CLASSES.values() for method in methods(kind).values()
}


def names_under(thing, section):
    entries = listed(parsed(thing), section)
    return [name.strip() for entry in entries for name in entry.arg_name.split(",")]


def failures(text, name="example"):
    found = []
    test = doctest.DocTestParser().get_doctest(text, {}, name, None, 0)
    doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS).run(test, out=found.append)
    return "".join(found)


def test_the_reference_lists_every_exported_name():
    assert set(bk.__all__) <= set(LISTED)


def test_the_reference_lists_class_methods():
    assert "#### Model.from_function" in reference()


def test_the_reference_is_up_to_date():
    assert PAGE.read_text("utf-8") == reference(), "Run scripts/write_reference.py."


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_describes_its_arguments_and_its_result(name):
    function = FUNCTIONS[name]
    assert names_under(function, "param") == [argument.name for argument in arguments(function)]
    gives_nothing = function.__annotations__["return"] in (None, "None")
    assert gives_nothing or parsed(function).returns.description


@pytest.mark.parametrize("name", CLASSES)
def test_a_class_describes_its_attributes(name):
    kind = CLASSES[name]
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    described = {*names_under(kind, "attribute"), *names_under(kind, "param")}
    assert {field.name for field in fields if not field.name.startswith("_")} <= described
    assert [name for name, m in members(kind).items() if is_property(m) and not m.__doc__] == []


@pytest.mark.parametrize("name", CLASSES | FUNCTIONS)
def test_the_example_gives_what_it_shows(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = example((CLASSES | FUNCTIONS)[name])
    assert text.startswith(">>> ")
    try:
        report = failures(text, name)
    finally:
        pyplot.close("all")
    assert not report, report


def test_a_wrong_example_is_caught():
    assert "Expected" in failures(">>> 1 + 1\n3")
