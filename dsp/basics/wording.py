"""Texts that name an option, which is a flag in a command and an argument in Python."""

import re

# A flag, with the placeholder or the decimal mark that may follow it: --rate HZ, --decimal ,
_FLAG = re.compile(r"--(?P<name>[a-z][a-z0-9-]*)(?: HZ\b| N\b| (?P<mark>[.,])(?= |$))?")
# The arguments that are not simply their flag with underscores.
_ARGUMENTS = {"for": "for_s", "from": "from_hz", "to": "to_hz", "decay": "decay_s"}


class TwoWordings(str):
    """A text as a command prints it, which also carries its wording for a Python caller."""

    python: str


def two_wordings(command: str, python: str) -> str:
    """Return the text `command`, for which `in_python` gives `python`."""
    text = TwoWordings(command)
    text.python = python
    return text


def in_python(text: str) -> str:
    """Return a text as a Python caller should read it. An ordinary string is left as it is."""
    return text.python if isinstance(text, TwoWordings) else text


def _argument(flag: re.Match[str]) -> str:
    name = _ARGUMENTS.get(flag["name"], flag["name"].replace("-", "_"))
    return f"`{name}={flag['mark']!r}`" if flag["mark"] else f"`{name}`"


def option(name: str) -> str:
    """Return the flag for `name`, to be given to `with_flags` where the flag is not a literal."""
    return two_wordings(f"--{name}", _FLAG.sub(_argument, f"--{name}"))


def with_flags(template: str, *values: object) -> str:
    """Return `template.format(*values)`, whose flags `in_python` turns into arguments.

    Only the template is reworded, so it must be a literal. A user's text, such as the name of a
    file, goes in `values` and is never changed.
    """
    python_values = [in_python(value) if isinstance(value, str) else value for value in values]
    python_template = _FLAG.sub(_argument, template)
    return two_wordings(template.format(*values), python_template.format(*python_values))
