import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from circmc.errors import InputError
from circmc.readers.yaml import read_yaml

TEXT = "name: 10 µA at 25 °C\nlots:\n  - 01\n  - NO\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_any_encoding_and_line_ending(encoding, newline):
    document = read_yaml(TEXT.replace("\n", newline).encode(encoding))
    assert document.data == {"name": "10 µA at 25 °C", "lots": ["01", "NO"]}
    assert document.lines["lots", 1] == 4


def test_a_stray_byte_leaves_the_rest_as_utf8():
    assert read_yaml("name: Zoë à 25 ".encode() + b"\xb0C").data == {"name": "Zoë à 25 °C"}


def test_a_guessed_code_page_may_hold_comments_but_not_values():
    assert read_yaml("# Доза\nseed: 1".encode("cp1251")).data == {"seed": "1"}
    with pytest.raises(InputError, match=r"line 2: .*UTF-8"):
        read_yaml("seed: 1\nname: Транзистор".encode("cp1251"))


def test_merged_keys_give_way_to_own_keys():
    assert read_yaml(b"a: &a {x: 1, y: 2}\nb: {<<: *a, y: 3}").data["b"] == {"x": "1", "y": "3"}


ALIASES = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(40))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a: 1\na: 2", "line 2: `a` appears twice"),
        ("a:\n\tb: 1", "line 2: .*Indent with spaces"),
        ("[" * 5000, "levels deep"),
        (ALIASES, "Remove aliases"),
        ("a: &a [*a]", "Remove aliases"),
        ("a: " + "x" * 2_000_000, "at most"),
        ("a: \0\0 1" + " " * 20, "binary"),
    ],
    ids=["twice", "tab", "deep", "aliases", "cycle", "large", "binary"],
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=message):
        read_yaml(text.encode())


WORDS = st.text("abc019:#{}'\" µ", max_size=8).map(str.strip)


@settings(derandomize=True, deadline=None)
@given(st.recursive(WORDS, lambda inner: st.lists(inner) | st.dictionaries(WORDS, inner), max_leaves=10))
def test_nested_text_comes_back_unchanged(value):
    assert read_yaml(json.dumps(value).encode()).data == value
