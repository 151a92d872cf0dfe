"""Every public name explains its arguments under `help()`, and its examples run."""

import doctest
import inspect
import re

import pytest

import acisim
from policies.rule import Rule

PACKAGES = ("scenarios", "policies", "simulator")
PUBLIC = {name: getattr(acisim, name) for name in (*acisim.__all__, "InventoryEnv")}
# A built-in's other members are for the simulator.
OF_A_POLICY = {*dir(acisim.OrderUpTo), "with_parameters"}


def with_methods(thing):
    """`thing` and, for a class, its public methods and properties that are written here."""
    yield thing
    for name, member in inspect.getmembers_static(thing) if inspect.isclass(thing) else ():
        function = member
        for wrapped in ("fget", "func", "__func__"):
            function = getattr(function, wrapped, function)
        is_ours = inspect.isfunction(function) and function.__module__.split(".")[0] in PACKAGES
        is_for_users = not issubclass(thing, Rule) or name in OF_A_POLICY
        if is_ours and is_for_users and not name.startswith("_"):
            yield function


def inherited_doc(kind, name):
    """`help` finds this for an overriding property, but `getdoc` on its getter does not."""
    return inspect.getdoc(getattr(kind, name))


def arguments(thing):
    if inspect.isclass(thing) and issubclass(thing, Exception):
        return []
    names = getattr(thing, "model_fields", None) or inspect.signature(thing).parameters
    return [name for name in names if name not in ("self", "cls") and not name.startswith("_")]


EXAMPLES = {
    each.__qualname__: each
    for thing in PUBLIC.values()
    for each in with_methods(thing)
    if ">>>" in (each.__doc__ or "")
}


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_examples_run_in_an_empty_folder(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    thing = EXAMPLES[name]
    names = vars(inspect.getmodule(thing))  # The doctest works on a copy.
    examples = doctest.DocTestParser().get_doctest(thing.__doc__, names, name, None, None)
    report = []
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.NORMALIZE_WHITESPACE)
    assert not runner.run(examples, out=report.append).failed, "".join(report)


@pytest.mark.parametrize("name", PUBLIC)
def test_a_docstring_has_an_example_and_mentions_every_argument(name):
    assert ">>>" in PUBLIC[name].__doc__
    for each in with_methods(PUBLIC[name]):
        text = inspect.getdoc(each) or inherited_doc(PUBLIC[name], each.__name__)
        assert text, f"{each.__qualname__} has no docstring"
        prose = set(re.findall(r"\w+", text.partition(">>>")[0]))
        assert [word for word in arguments(each) if word not in prose] == [], each.__qualname__
