"""A command's texts name flags, Python's name arguments, and a user's text stays as it is."""

import ast
import pickle
import re

import pytest

from dsp.basics.errors import InputError, unreadable_file_error
from dsp.basics.messages import Message
from dsp.basics.wording import in_python, with_flags
from tests.support.tools import ROOT

FLAG = re.compile(r"(?<![-\w])--[a-z]")
# Code whose texts no Python caller reads, or whose flags are another program's.
COMMANDS_ONLY = re.compile(
    r"dsp/(live|events|logs)/|basics/(errors|settings|wording)|loop_judge|filter_writing"
    r"|snapshot_reading|storage/(atomic|config)|devices/(pulse|portaudio_thread|subprocess_streams)"
)


@pytest.mark.parametrize(
    ("template", "python"),
    [
        ("raise --size", "raise `size`"),
        ("Lower --pad, or drop --multi-resolution.", "Lower `pad`, or drop `multi_resolution`."),
        ("Give a --to of twice --from.", "Give a `to_hz` of twice `from_hz`."),
        ("Add --rate HZ.", "Add `rate`."),
        ("--decimal . or --decimal ,", "`decimal='.'` or `decimal=','`"),
    ],
)
def test_flags_become_arguments(template, python):
    assert with_flags(template) == template
    assert in_python(with_flags(template)) == python


def test_a_users_text_is_never_reworded():
    text = with_flags("{} is short; {}", "--size {0}.wav", with_flags("lower --size"))
    assert text == "--size {0}.wav is short; lower --size"
    assert in_python(text) == "--size {0}.wav is short; lower `size`"
    message = Message.warning("short", "--pad.wav is short", text, prefix="--pad.wav")
    assert message.python_text == f"--pad.wav: --pad.wav is short; {in_python(text)}"
    assert message.to_dict()["text"] == f"--pad.wav: --pad.wav is short; {text}"


def test_an_error_keeps_both_wordings_between_processes():
    error = pickle.loads(pickle.dumps(InputError("too big", with_flags("Lower --size."))))
    assert (error.text, str(error)) == ("too big. Lower --size.", "too big. Lower `size`.")
    missing = unreadable_file_error("a.wav", FileNotFoundError(2, "No such file"))
    copy = pickle.loads(pickle.dumps(missing))
    assert isinstance(copy, FileNotFoundError) and copy.text == str(copy) == missing.text


def unmarked_flags(node):
    """Yield the sentences under a syntax node that name a flag and have no wording for Python."""
    if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):  # a docstring
        return
    if isinstance(node, ast.Constant) and isinstance(node.value, str):
        outside_commands = re.sub("`[^`]*`", "", node.value)
        is_start_of_f_string = node.value == "--"
        if is_start_of_f_string or (FLAG.search(outside_commands) and " " in node.value):
            yield node.value
    children = list(ast.iter_child_nodes(node))
    called = getattr(node.func, "id", "") if isinstance(node, ast.Call) else ""
    if called == "with_flags":
        assert isinstance(node.args[0], ast.Constant), f"line {node.lineno}: give a literal"
    if called in ("with_flags", "two_wordings"):
        children = node.args[1:]
    for child in children:
        yield from unmarked_flags(child)


def test_every_text_of_the_library_that_names_a_flag_has_a_wording_for_python():
    paths = [p for p in (ROOT / "dsp").rglob("*.py") if not COMMANDS_ONLY.search(p.as_posix())]
    sources = [path.read_text(encoding="utf-8") for path in paths]
    trees = [ast.parse(text) for text in sources if "--" in text or "with_flags" in text]
    assert [text for tree in trees for text in unmarked_flags(tree)] == []
