"""Files as they are saved, includes as they are written, and text that must never act."""

import contextlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from netlist_text import labels, load, solve, write

from circmc.errors import InputError
from circmc.project.files import Files
from circmc.project.netlist import load_netlist

SOURCE = ".subckt source a / V1 a 0 {} / .ends"


def texts(netlist):
    return [card.text for card in netlist.cards]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252", "cp850"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(tmp_path, encoding, newline):
    text = newline.join(["* 27 °C", "I1\t0 o  1µ", "", "R1 o 0 1Meg", ".END", "\x1a"])
    netlist = load_netlist(write(tmp_path, "a.net", text.encode(encoding)), Files(tmp_path))
    assert [(card.text, card.line) for card in netlist.cards] == [("I1 0 o 1u", 2), ("R1 o 0 1Meg", 4)]


@pytest.mark.parametrize(
    "line",
    [
        '.include "my models/Part.lib"',
        ".INC my models\\part.LIB ; the part",
        ".lib 'my models/Part.lib'",
        ".lib C:\\Users\\me\\my models\\Part.lib",
        '.include "${KIPRJMOD}/my models/Part.lib"',
        ".include /home/me/board/my models/Part.lib",
    ],
)
def test_include_paths(tmp_path, line):
    write(tmp_path, "my models/Part.lib", SOURCE.format(2) + " / .end")
    assert texts(load(tmp_path, f"{line} / X1 o source")) == [
        ".subckt source a",
        "V1 a 0 2",
        ".ends",
        "X1 o source",
    ]


def test_every_file_read_is_recorded(tmp_path):
    write(tmp_path, "a/outer.lib", ".include ../b/inner.lib")
    write(tmp_path, "b/inner.lib", SOURCE.format(1))
    files = Files(tmp_path)
    load_netlist(write(tmp_path, "main.cir", "Title / .include a/outer.lib / X1 o source"), files)
    assert set(files.hashes) == {"main.cir", "a/outer.lib", "b/inner.lib"}


def test_lib_sections(tmp_path):
    corners = ".lib slow / .param v=1 / .lib corners.lib common / .endl / .lib fast / .param v=2"
    write(tmp_path, "corners.lib", f"{corners} / .lib corners.lib common / .endl fast / .LIB common / "
          + SOURCE.format("{v}") + " / .ENDL")  # fmt: skip
    assert solve(tmp_path, load(tmp_path, ".lib corners.lib FAST / X1 o source")) == 2
    with pytest.raises(InputError, match="Did you mean `fast`"):
        load(tmp_path, ".lib corners.lib fst / X1 o source")
    with pytest.raises(InputError, match="name one after the file"):
        load(tmp_path, ".lib corners.lib / X1 o source")


def test_libraries_are_searched_and_named_when_that_fails(tmp_path):
    write(tmp_path, "lib/sub/ltc.lib", SOURCE.format(3))
    body = ".lib LTC.lib / X1 o source"
    assert "V1 a 0 3" in texts(load(tmp_path, body, libraries=[tmp_path / "lib"]))
    with pytest.raises(InputError, match=r"line 2: .*`LTC.lib` was not found.*other \(no such folder\)"):
        load(tmp_path, body, libraries=[tmp_path / "other"])


def test_a_stock_library_is_needed_only_for_its_models(tmp_path):
    line = ".lib C:\\LTspice\\lib\\cmp\\standard.dio"
    assert "library not found" in labels(load(tmp_path, f"D1 o 0 D / .model D D / {line}"))
    with pytest.raises(InputError, match=r"standard\.dio` was not found"):
        load(tmp_path, f"D1 o 0 1N750 / {line}")


def test_the_netlists_own_definition_wins_over_a_library(tmp_path):
    write(tmp_path, "a.lib", SOURCE.format(1))
    netlist = load(tmp_path, f".lib a.lib / X1 o source / {SOURCE.format(2)}")
    assert (solve(tmp_path, netlist), labels(netlist)) == (2, {"defined twice"})


def test_unused_parts_of_a_library_are_dropped(tmp_path):
    junk = [
        f".subckt s{n} a / E1 a 0 LAPLACE {{if(}} / .ends / .model m{n} odd(?) / .param p{n}={{(}}"
        for n in range(3000)
    ]
    write(tmp_path, "big.lib", " / ".join([*junk, ".param a=2 / .param b={a}", SOURCE.format("{b}")]))
    netlist = load(tmp_path, ".include big.lib / X1 o source")
    assert (len(netlist.cards), netlist.mode, solve(tmp_path, netlist)) == (6, "", 2)


def test_binned_models_stay_together(tmp_path):
    netlist = load(
        tmp_path, "M1 o o 0 0 n / .model n.1 nmos level=8 / .model n.2 nmos level=8 / .model p pmos"
    )
    assert [text.split()[1] for text in texts(netlist)[1:]] == ["n.1", "n.2"]


@pytest.mark.parametrize("included", [False, True])
@pytest.mark.parametrize(
    "lines",
    [
        ".control / shell touch ran / .endc",
        ".CONTROL / echo text > ran / .ENDC",
        "*# shell touch ran",
        "  *#shell touch ran",
        ".options measoutfile=ran rawfile=ran",
    ],
)
def test_commands_never_reach_ngspice(tmp_path, lines, included):
    write(tmp_path, "a.lib", lines)
    netlist = load(tmp_path, f"V1 o 0 1 / {'.include a.lib' if included else lines}")
    assert texts(netlist) == ["V1 o 0 1"]
    assert netlist.caveats
    assert solve(tmp_path, netlist) == 1
    assert not list(tmp_path.rglob("ran"))


@pytest.mark.parametrize(
    "title", ["*# shell touch ran", "*ng_script", ".title .control", ".title *# echo > ran"]
)
def test_a_title_is_only_words(tmp_path, title):
    netlist = load_netlist(write(tmp_path, "a.cir", f"{title} / V1 o 0 1"), Files(tmp_path))
    assert netlist.title[0].isalpha()
    assert solve(tmp_path, netlist) == 1
    assert not list(tmp_path.rglob("ran"))


@pytest.mark.parametrize(
    "lines", ['A1 o m / .model m filesource(file="x")', "R`x` o 0 1", ".controls", ".osdi x"]
)
def test_other_ways_out_of_the_netlist_are_refused(tmp_path, lines):
    with pytest.raises(InputError, match=r"other files|backquote|not supported"):
        load(tmp_path, f"V1 o 0 1 / {lines}")


@pytest.mark.parametrize(
    ("first", "count"),
    [
        ("V1 o 0 1", 2),
        ("R2 o x 1k", 2),
        (".param x=1", 2),
        ("R2R ladder of 8 bits", 1),
        ("V2 of the board", 1),
    ],
)
def test_a_first_line_that_is_a_card(tmp_path, first, count):
    netlist = load_netlist(write(tmp_path, "a.cir", f"{first} / R1 o 0 1"), Files(tmp_path))
    assert len(netlist.cards) == count
    assert ("no title line" in labels(netlist)) == (count == 2 and first[0] != ".")


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.asc", "Version 4 / SHEET 1 880 680", "View > SPICE Netlist"),
        ("a.net", '(export (version "E")', "Export > Netlist > Spice"),
        ("a.kicad_sch", "(kicad_sch (version 1)", "Export > Netlist > Spice"),
        ("a.DSN", b"\xd0\xcf\x11\xe0\x00\x01" + b"\x01" * 50, "Export a SPICE netlist"),
        ("a.lib", "* Vendor / $CDNENCSTART / 8f2a", "encrypted"),
        ("a.lib", f"* Vendor / {SOURCE}", "If it is a library"),
        ("a.cir", "", "no devices"),
    ],
)
def test_files_that_are_not_netlists(tmp_path, name, content, message):
    with pytest.raises(InputError, match=message):
        load_netlist(write(tmp_path, name, content), Files(tmp_path))


def test_an_include_cycle(tmp_path):
    write(tmp_path, "a.lib", ".include x/b.lib")
    write(tmp_path, "x/b.lib", ".include ../a.lib")
    with pytest.raises(InputError, match=r"cycle: main\.cir > a\.lib > x/b\.lib > a\.lib"):
        load(tmp_path, ".include a.lib")


@pytest.mark.parametrize(("levels", "copies"), [(40, 1), (25, 2)])
def test_includes_past_the_limits(tmp_path, levels, copies):
    for level in range(levels):
        write(tmp_path, f"{level}.lib", f".include {level + 1}.lib\n" * copies)
    write(tmp_path, f"{levels}.lib", "")
    with pytest.raises(InputError, match="limit of 32 levels or 10,000 includes"):
        load(tmp_path, ".include 0.lib")


@pytest.mark.parametrize(
    ("levels", "last", "message"),
    [
        (40, "R1 a 0 1", "more than 32 deep"),
        (25, "R1 a 0 1", "200,000 devices"),
        (2, "X1 a s0", "contains itself"),
    ],
)
def test_subcircuits_past_the_limits(tmp_path, levels, last, message):
    chain = [f".subckt s{n} a / X1 a s{n + 1} / X2 a s{n + 1} / .ends" for n in range(levels)]
    with pytest.raises(InputError, match=message):
        load(tmp_path, " / ".join(["X1 0 s0", *chain, f".subckt s{levels} a / {last} / .ends"]))


WORDS = (
    "R1 C1 L1 V1 B1 E1 Q1 D1 X1 A1 M1 K1 .model .subckt .ends .param .func .lib .endl .meas .options .step"
)
WORDS += (
    " .temp .control .endc o 0 m s D ako: params: = x=1 Rser=1 ( ) { } ' \" , + * # ; $ µ § 4k7 limit( PWL("
)


@settings(derandomize=True, deadline=None, max_examples=400, database=None)
@given(st.lists(st.lists(st.sampled_from(WORDS.split()), max_size=7).map(" ".join), max_size=3))
def test_any_text_gives_plain_cards_or_an_input_error(tmp_path_factory, lines):
    body = "\n".join(["V9 o 0 1 / .model m D / .subckt s a / .ends", *lines])
    with contextlib.suppress(InputError):
        for card in load(tmp_path_factory.getbasetemp(), body).cards:
            assert card.text.isascii()
            assert card.text[0].isalpha() or card.name in (
                ".model", ".subckt", ".ends", ".param", ".func", ".options", ".temp",
            )  # fmt: skip
