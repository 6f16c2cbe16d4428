import ast
import json
import re

import numpy as np
import pytest

import dsp
from dsp.basics.messages import Message
from tests.support.tools import ROOT

KEBAB_CASE = re.compile(r"[a-z][a-z0-9]*(-[a-z0-9]+)*")
CONSTRUCTORS = {"Message", "Message.warning", "Message.note", "Message.method"}


def codes_in(tree):
    """Yield the code of each message that a module makes, directly or through a helper."""
    constants = {
        ast.unparse(node.targets[0]): node.value
        for node in tree.body
        if isinstance(node, ast.Assign)
    }
    helpers = {
        node.name
        for node in ast.walk(tree)
        if isinstance(node, ast.FunctionDef)
        and [argument.arg for argument in node.args.args[:1]] == ["code"]
        and node.returns
        and ast.unparse(node.returns) == "Message"
    }
    for node in ast.walk(tree):
        if isinstance(node, ast.Call) and ast.unparse(node.func) in CONSTRUCTORS | helpers:
            name = ast.unparse(node.args[0])
            if not (helpers and name == "code"):
                yield ast.literal_eval(constants.get(name, node.args[0]))


def test_every_message_has_a_well_formed_code():
    paths = [*(ROOT / "dsp").rglob("*.py"), *(ROOT / "tui").rglob("*.py")]
    codes = {code for path in paths for code in codes_in(ast.parse(path.read_bytes()))}
    assert {"digital-silence", "no-dominant-tone", "decay-cut-short", "no-plot"} <= codes
    assert [code for code in codes if not KEBAB_CASE.fullmatch(code)] == []


def test_a_prefix_changes_only_the_text():
    message = Message.warning("rows-lost", "2 rows are lost", "save it again")
    assert str(message) == "2 rows are lost; save it again"
    assert message.prefixed("channel 2").prefixed("a.csv").to_dict() == {
        "code": "rows-lost",
        "is_warning": True,
        "text": "a.csv: channel 2: 2 rows are lost; save it again",
    }


def test_a_report_tells_damaged_input_from_the_reason_for_a_dash():
    samples = np.zeros((48000, 2))
    samples[:, 0] = np.sin(np.arange(48000) / 7)
    samples[-1, 0] = np.nan
    kinds = {message.code: message.is_warning for message in dsp.analyze(samples, 48000).messages}
    assert kinds["invalid-samples"] is True
    assert kinds["digital-silence"] is False


@pytest.mark.parametrize("measure", [dsp.analyze, dsp.response])
def test_json_ends_with_the_messages_and_warnings_lists_all_their_texts(measure):
    click = np.zeros(2000)
    click[100] = 0.5
    result = measure(click, 48000)
    content = json.loads(json.dumps(result.to_dict()))
    assert list(content)[-1] == "messages"
    assert {tuple(entry) for entry in content["messages"]} == {("code", "is_warning", "text")}
    assert (
        [entry["text"] for entry in content["messages"]] == content["warnings"] == result.warnings
    )
