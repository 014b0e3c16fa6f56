import pytest

from circmc.errors import InputError
from circmc.project.files import Files
from circmc.project.system import load_system
from circmc.reliability.systems.tree import Gate

BLOCKS = "blocks:\n  a: {circuit: buffer}\n  b: {part: memory}\n  c: {probability: 0.1%}\n"
TREE = """<opsa-mef><define-fault-tree name="t">
<define-gate name="top"><and><event name="main"/><event name="side"/></and></define-gate>
<define-gate name="side"><or><event name="spare"/></or></define-gate>
<define-basic-event name="main"/><define-basic-event name="spare"/>
</define-fault-tree></opsa-mef>"""


def load(folder, text, tree=TREE):
    (folder / "tree.xml").write_text(tree)
    (folder / "power.yaml").write_text(text)
    return load_system(folder / "power.yaml", Files(folder), ["buffer"], ["memory"])


def test_what_must_work_becomes_what_must_be_lost(tmp_path):
    functions = "functions:\n  f: {all: [c, {any: [a, b]}]}\n  g: {at_least: 3, of: [a, b, c, f]}\n  h: g"
    assert load(tmp_path, BLOCKS + functions).gates == {
        "f": Gate("or", ("c", "f:2")),
        "f:2": Gate("and", ("a", "b")),
        "g": Gate("atleast", ("a", "b", "c", "f"), 2),
        "h": Gate("or", ("g",)),
    }


def test_the_top_gates_of_an_imported_tree_are_functions(tmp_path):
    system = load(
        tmp_path, "open_psa: tree.xml\nblocks: {main: {circuit: buffer}}\nfunctions: {backup: side}"
    )
    assert system.functions == ("top", "backup")
    assert system.used_blocks == ["main"]


@pytest.mark.parametrize(
    ("text", "message", "line"),
    [
        (
            "functions:\n  f:\n    all:\n    - a\n    - any: [b, cc]",
            "no block or function `cc`. Did you mean `c`",
            9,
        ),
        ("functions:\n  f: {all: [a, {any: [b, f]}]}", "cycle: f -> f", 6),
        ("  d: {part: memory, mitigations: {latchup: f}}\nfunctions: {f: d}", "block that it protects", 5),
        ("  d: {part: memory, mitigations: {latchup: g}}\nfunctions: {f: d}", "no block or function `g`", 5),
        ("  d: {circuit: bufer}\nfunctions: {f: d}", "Did you mean `buffer`", 5),
        ("  d: {circuit: buffer, probability: 0}\nfunctions: {f: d}", "exactly one of", 5),
        ("  d: {probability: 2}\nfunctions: {f: d}", "less than or equal to 1", 5),
        ("functions:\n  f: {at_least: 3, of: [a, b]}", "lists only 2", 6),
        ("functions:\n  f: {at_least: 2, any: [a, b]}", "go together", 6),
        ("functions:\n  f: {any: [a, a]}", "listed twice", 6),
        ("functions:\n  f: [a, b]", "expected a name, or a rule", 6),
        ("functions:\n  f: {all: [{anny: [a]}]}", "Did you mean `any`", 6),
        ("functions:\n  a: b", "both a block and a function", 6),
        ("functions:\n  'f:1': b", "without `:`", 6),
        ("", "needs `functions`", None),
    ],
)
def test_a_mistake_is_named_with_its_line(tmp_path, text, message, line):
    with pytest.raises(InputError, match=message) as caught:
        load(tmp_path, BLOCKS + text)
    assert [(problem.file, problem.line) for problem in caught.value.problems] == [("power.yaml", line)]


@pytest.mark.parametrize(
    ("name", "message"), [("mian", "Did you mean `main`"), ("side", "already a gate or house event")]
)
def test_a_block_must_bind_a_basic_event(tmp_path, name, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, f"open_psa: tree.xml\nblocks: {{{name}: {{circuit: buffer}}}}")


def test_a_cycle_of_imported_gates_points_into_the_tree(tmp_path):
    with pytest.raises(InputError, match=r"tree.xml, line \d: these form a cycle"):
        load(tmp_path, "open_psa: tree.xml", TREE.replace('<event name="spare"/>', '<event name="top"/>'))
