"""Every name in `dsp.__all__` is documented, and its examples print what they show."""

import doctest
import inspect
import re

import pytest

import dsp

every_name = pytest.mark.parametrize("name", dsp.__all__)
# What the description of an argument must mention, by the argument's name.
UNITS = {
    r"(.*_)?(hz|rate)": r"\bHz\b",
    r"(.*_)?db": r"\bdB",
    r"seconds|start|every|.*_s": r"\bseconds\b|\bs\b",
    r".*_ms": r"\bms\b",
}


def sections(docstring):
    """Return the text under each underlined heading."""
    parts = re.split(r"(?m)^(\w[\w ]*)\n-{3,}\n", docstring)
    return dict(zip(parts[1::2], parts[2::2], strict=True))


def described_parameters(section):
    """Return the description of each parameter, by name."""
    entries = re.findall(r"(?m)^(\S[^:\n]*).*\n((?: .*\n)+)", section + "\n")
    return {name.strip("* "): text for names, text in entries for name in names.split(",")}


def lacks(thing):
    """Return what is missing from the docstring of a function or a class."""
    found = sections(inspect.getdoc(thing) or "")
    missing = []
    if not (inspect.isclass(thing) or found.get("Returns") or found.get("Yields")):
        missing.append("Returns")
    if ">>>" not in found.get("Examples", ""):
        missing.append("Examples")
    described = described_parameters(found.get("Parameters", ""))
    arguments = list(inspect.signature(thing).parameters)
    missing += [f"argument {name}" for name in described if name not in arguments]
    if thing is dsp.Settings and described:  # it leaves the monitor's settings to the manual
        arguments = described
    missing += [name for name in arguments if name not in described]
    for name, text in described.items():
        units = [unit for names, unit in UNITS.items() if re.fullmatch(names, name)]
        missing += [f"unit of {name}" for unit in units if not re.search(unit, text)]
    return missing


@every_name
def test_a_public_name_has_parameters_units_a_result_and_an_example(name):
    assert lacks(getattr(dsp, name)) == []


def test_what_a_docstring_lacks_is_found():
    def tone(hz, level_db):
        """Make a tone.

        Parameters
        ----------
        hz : float
            The frequency.
        gone : int
            An argument no longer.
        """

    assert lacks(tone) == ["Returns", "Examples", "argument gone", "level_db", "unit of hz"]


@pytest.mark.heavy
@every_name
def test_the_examples_print_what_they_show(name):
    runner, printed = doctest.DocTestRunner(verbose=False), []
    # With no globals, so that an example works when it is pasted.
    for examples in doctest.DocTestFinder().find(getattr(dsp, name), name, globs={}):
        runner.run(examples, out=printed.append)
    assert runner.tries and not runner.failures, "".join(printed)
    assert not any("+SKIP" in line for line in inspect.getdoc(getattr(dsp, name)).splitlines())
