"""Synthetic tables, laid out as labs lay them out. Most must give the same eight readings."""

import io
import re

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from circmc.errors import InputError
from circmc.readers.degradation_table import read_degradation_table

DOSES = (0, 10, 30, 100)
GAINS = {"1": (200.5, 180.25, 150, 101.5), "2": (210, 190.5, 160.75, 111)}
CLEAN = sorted(("A", s, d, v) for s, values in GAINS.items() for d, v in zip(DOSES, values, strict=True))


def long_form(header="lot,serial,dose_krad,hfe", row="{lot},{serial},{dose},{value}", scale=1):
    rows = [row.format(lot=lot, serial=s, dose=f"{d * scale:g}", value=v) for lot, s, d, v in CLEAN]
    return "\n".join([header, *rows]) + "\n"


def wide_form(header="Lot,S/N,Pre-rad,10 krad,30 krad,100 krad", before="A,", after=""):
    return (
        "\n".join([header, *(f"{before}{s},{','.join(map(str, v))}{after}" for s, v in GAINS.items())]) + "\n"
    )


def read(table, parameter="hfe", columns=None, where=None, sheet=None):
    data = table if isinstance(table, bytes) else table.encode()
    return read_degradation_table(data, parameter, columns or {}, where or {}, sheet)


def rows_of(readings):
    columns = (readings.lot, readings.serial, readings.dose, readings.value)
    return sorted(zip(*(column.tolist() for column in columns), strict=True))


def said(readings, weakens=False):
    return " ".join(caveat.text for caveat in readings.caveats if caveat.weakens == weakens)


SAME = {
    "clean": long_form(),
    "lab spellings": long_form("Wafer Lot,S/N,Total Dose [Gy],hFE", scale=10),
    "rad with its material": long_form("Lot #,Serial No.,TID (rad(Si)),Beta", scale=1000),
    "megarad": long_form("Batch,DUT,Dose / Mrad,Current gain", scale=1e-3),
    "run together": long_form("LotID,SerialNumber,TotalDose(krad),h_FE"),
    "unit alone": long_form("lot,sn,krad(Si),hfe"),
    "row of units": long_form("lot,serial,dose,hfe\n,,Gy,-", scale=10),
    "units in cells": long_form("lot,serial,dose,hfe", "{lot},{serial},{dose} krad,{value}"),
    "k for thousands": long_form("lot,serial,dose (rad),hfe", "{lot},{serial},{dose}k,{value}"),
    "pre-rad as a dose": long_form().replace(",0,", ",Pre-rad,"),
    "semicolons": long_form().replace(",", ";").replace(".", ","),
    "tabs": long_form().replace(",", "\t"),
    "spaces": long_form().replace(",", "   "),
    "utf-16": long_form().encode("utf-16"),
    "titles": "Total dose test, 2N2222\nOperator,JS\nDose rate,50 rad/s\n\n" + long_form() + "\nEnd of report\n",
    "commented header": "# " + long_form(),
    "part type": long_form("Part,lot,serial,dose_krad,hfe", "REF02,{lot},{serial},{dose},{value}"),
    "rate and change": long_form(
        "lot,serial,dose rate (rad/s),dose_krad,hFE (% change),hFE", "{lot},{serial},50,{dose},-3,{value}"
    ),
    "generic value": long_form("lot,serial,dose_krad,Reading"),
    "merged": re.sub(r"A,\d,(?!0,)", ",,", long_form()).replace("A,2", ",2"),
    "ditto": long_form().replace("\nA,2", "\n〃,2"),
    "lot in lower case": long_form().replace("A,2", "a,2"),
    "repeated header": long_form().replace("A,2,0", "lot,serial,dose_krad,hfe\nA,2,0"),
    "exact repeat": long_form() + "A,2,100,111\n",
    "missing": long_form() + "A,2,300,\nA,1,300,n/a\n",
    "control": long_form() + "A,9 (control),0,200\nA,9 (control),10,200\nA,REF,10,201\n",
    "control by remark": long_form("lot,serial,dose_krad,hfe,note") + "A,9,0,200,control\nA,9,10,200\n",
    "control by flag": long_form("lot,serial,dose_krad,hfe,control", "{lot},{serial},{dose},{value},no")
    + "A,9,10,200,yes\n",
    "never irradiated": long_form() + "A,9,0,200\nA,9,0,201\n",
    "anneal as a dose": long_form() + "A,1,168 h anneal,130\n",
    "anneal as a step": long_form("lot,serial,dose_krad,hfe,step") + "A,1,100,130,Post-anneal\n",
    "anneal hours": long_form("lot,serial,dose_krad,hfe,anneal_h", "{lot},{serial},{dose},{value},0")
    + "A,1,100,130,24\n",
    "summary": long_form() + "A,Mean,10,185\n,Std. dev.,10,5\nAverage,,100,106\n",
    "parameter rows": long_form("lot,serial,dose_krad,parameter,value", "{lot},{serial},{dose},hFE,{value}")
    + "A,1,10,Icbo,3\n",
    "wide": wide_form(),
    "wide, named": wide_form("lot,serial,hfe_pre,hfe_10krad,hFE @ 30 krad(Si),hFE (100 krad)"),
    "wide, in gray": wide_form("lot,serial,0 Gy,100 Gy,300Gy,1 kGy"),
    "wide, label above": wide_form("Lot,S/N,Total dose (krad),,,\n,,0,10,30,100"),
    "wide, label over all": wide_form(",,Dose [rad]\nLot,S/N,Initial,10000,30000,1e5"),
    "wide, units below": wide_form("Lot,S/N,0,10,30,100\n,,krad,krad,krad,krad"),
    "wide, lot in the title": wide_form("Lot: A\nS/N,Pre-rad,10 krad,30 krad,100 krad", before=""),
    "wide, anneals": wide_form("Lot,S/N,Pre,10 krad,30 krad,100 krad,100 krad + anneal,168 h", after=",1,2"),
    "wide, another parameter": wide_form("Lot,S/N,hFE 0 krad,hFE 10 krad,hFE 30 krad,hFE 100 krad,Icbo 10 krad", after=",3"),
    "wide, summaries": wide_form() + ",Min,1,1,1,1\n,Mean + 3 sigma,2,2,2,2\n,N,2,2,2,2\n,Spec limit,50,50,50,50\n",
    "wide, heading of controls": wide_form() + "Control samples\nA,9,200,200,200,200\n",
    "a column for each part": "Lot A\nDose (krad),1,2,9 (control),Average\n"
    + "".join(f"{d},{a},{b},200,5\n" for d, a, b in zip(DOSES, *GAINS.values(), strict=True)),
}  # fmt: skip


@pytest.mark.parametrize("table", SAME.values(), ids=SAME)
def test_layouts_give_the_clean_readings(table):
    readings = read(table)
    assert rows_of(readings) == CLEAN
    assert (readings.stress, readings.is_ratio, readings.current) == ("tid", False, None)
    assert not said(readings, weakens=True)


REFUSED = {
    "no dose unit": (long_form("lot,serial,dose,hfe"), 1, "no unit"),
    "millirad": (long_form("lot,serial,dose (mrad),hfe"), 1, "millirad"),
    "multiplier": (long_form("lot,serial,dose (x1000 rad),hfe"), 1, "multiplier"),
    "dose rate only": (long_form("lot,serial,dose rate (rad/s),hfe"), 1, "no column gives the dose"),
    "dose increments": (long_form("lot,serial,dose step (krad),hfe"), 1, "no column gives the dose"),
    "two doses": (long_form("lot,serial,dose_krad,fluence_cm2,hfe"), 1, "could each be the dose"),
    "two values": (long_form("lot,serial,dose_krad,hfe,beta"), 1, "could each hold"),
    "only a change": (long_form("lot,serial,dose_krad,hFE (% change)"), 1, "no column holds `hfe`"),
    "reciprocal": (long_form("lot,serial,dose_krad,1/hFE"), 1, "no column holds `hfe`"),
    "no serial": (long_form("lot,board,dose_krad,hfe"), 1, "no column gives the serial"),
    "no header": (long_form("").replace("A,", "7,"), None, "no header"),
    "header alone": ("lot,serial,dose_krad,hfe\n", 1, "no reading"),
    "unquoted decimal commas": (long_form().replace(".", ","), 2, "decimal point"),
    "conflict": (long_form() + "A,1,100,130\n", 10, "line 5"),
    "typo": (long_form().replace("150", "15O"), 4, "15O"),
    "words for a reading": (long_form().replace("150", "see note"), 4, "see note"),
    "dead part": (long_form().replace("101.5", "FAIL"), 5, "hide the worst part"),
    "spreadsheet error": (long_form().replace("101.5", "#DIV/0!"), 5, "#DIV/0!"),
    "overflow code": (long_form().replace("101.5", "9.9e37"), 5, "error code"),
    "zero gain": (long_form().replace("101.5", "0"), 5, "above zero"),
    "negative dose": (long_form().replace(",30,", ",-30,"), 4, "negative"),
    "one dose missing": (long_form().replace("1,30,", "1,,"), 4, "no dose"),
    "one serial missing": (long_form().replace("A,2,0", "A,,0"), 6, "no serial"),
    "mixed stresses": (long_form() + "A,1,1e9 MeV/g,90\n", 10, "mix"),
    "open quote": (long_form().replace("A,1,10,", '"A,1,10,'), 3, "quote"),
    "thousands or decimals": ("serial;dose_rad;hfe\n1;0;200\n1;10.000;150\n", 3, "ambiguous"),
    "post-rad of no dose": ("S/N,Pre-rad,Post-rad\n1,200,150\n", 1, "no column gives the dose"),
    "bare doses": (wide_form("Lot,S/N,0,10,30,100"), 1, "like `10 krad`"),
    "one step with no unit": (wide_form("Lot,S/N,Pre-rad,10 krad,30 krad,100"), 1, "`100`"),
    "wide, no serial": (wide_form() + "A,,205,185,155,106\n", 4, "no serial"),
    "second table": (wide_form() + "Lot,S/N,0,20,50,70\nA,3,4,3,2,1\n", 4, "second table"),
    "gdf that is not": (long_form("lot,serial,dose_krad,GDF"), 2, "is 1 before irradiation"),
}


@pytest.mark.parametrize(("table", "line", "cause"), REFUSED.values(), ids=REFUSED)
def test_an_ambiguous_table_is_refused_with_its_line_and_cause(table, line, cause):
    with pytest.raises(InputError) as error:
        read(table)
    assert cause in error.value.problems[0].message
    assert error.value.problems[0].line == line


def test_a_report_says_what_was_set_aside():
    report = (
        "Gain at Ic = 1 µA;;;\n;;;\nS/N;Pre-rad;2,5 krad;Anneal\nQ1;710,692;686,507;690\n"
        "Q2;648,85;;600\nQ3;600,125;580,5;590\nQ4 (control);530,559;521,972;530\n;;;\nAverage;598,022;580,282;1\n"
    )
    readings = read(report.encode("latin-1"))
    assert rows_of(readings) == [
        ("", "Q1", 0, 710.692),
        ("", "Q1", 2.5, 686.507),
        ("", "Q3", 0, 600.125),
        ("", "Q3", 2.5, 580.5),
    ]
    assert all(name in said(readings) for name in ("Q2", "Q4 (control)", "Anneal", "Average"))


@pytest.mark.parametrize(
    ("header", "stress", "dose"),
    [
        ("DDD (MeV/g)", "ddd", 10),
        ("ddd_mev_g", "ddd", 10),
        ("dose_mev_per_g", "ddd", 10),
        ("fluence_cm2", "fluence", 10),
        ("Proton fluence (p/cm²)", "fluence", 10),
        ("Fluence [cm^-2]", "fluence", 10),
        ("1 MeV neutron fluence (n/cm2)", "fluence", 10),
        ("Fluence (1e11 p/cm2)", "fluence", 1e12),
        ("Fluence (×10¹¹ cm⁻²)", "fluence", 1e12),
        ("dose_kGy", "tid", 1000),
    ],
)
def test_the_dose_unit_names_the_stress(header, stress, dose):
    readings = read(long_form(f"lot,serial,{header},hfe"))
    assert (readings.stress, readings.dose[1]) == (stress, dose)


def test_a_column_for_each_fluence():
    readings = read(wide_form("Lot,S/N,Pre-rad,1e10 p/cm2,3E+10 p/cm²,1×10^11 cm-2"))
    assert (readings.stress, readings.dose[:4].tolist()) == ("fluence", [0, 1e10, 3e10, 1e11])


@pytest.mark.parametrize(
    ("table", "factor"),
    [
        (long_form("lot,serial,dose_krad,Vos (mV)"), 1e-3),
        (long_form("lot,serial,dose_krad,vos_uv"), 1e-6),
        (long_form("lot,serial,dose_krad,VOS [µV]"), 1e-6),
        (long_form("lot,serial,dose_krad,Vos in mV"), 1e-3),
        (long_form("lot,serial,dose_krad,Vos (Vcc = 15 V) (mV)"), 1e-3),
        (long_form("lot,serial,dose_krad,Vos @ 25C [mV]"), 1e-3),
        (long_form("lot,serial,dose_krad,Vos (MHz)"), 1e6),
        (long_form("lot,serial,dose_krad,Vos (%)"), 1),
        (long_form("lot,serial,dose_krad,vos\n,,,nA"), 1e-9),
        (long_form("lot,serial,dose_krad,vos,unit", "{lot},{serial},{dose},{value},nA"), 1e-9),
        (long_form("lot,serial,dose_krad,vos", "{lot},{serial},{dose},{value} pA"), 1e-12),
        (long_form("lot,serial,dose_krad,vos", "{lot},{serial},{dose},{value}m"), 1e-3),
        ("Offset voltage (mV) at Iload = 10 mA\n" + wide_form(), 1e-3),
        ("Units,nA\n" + wide_form(), 1e-9),
        ("Load (mA),10\n" + wide_form(), 1),
        (wide_form("Lot,S/N,Pre-rad (mV),10 krad (mV),30 krad (mV),100 krad (mV)"), 1e-3),
        (wide_form("Lot,S/N,Pre-rad,10 krad,30 krad,100 krad\n,,mV,mV,mV,mV"), 1e-3),
        (wide_form(",,Vos (mV)\nLot,S/N,Pre-rad,10 krad,30 krad,100 krad"), 1e-3),
    ],
)
def test_readings_come_in_base_units(table, factor):
    readings = read(table, "vos")
    assert readings.value.tolist() == pytest.approx([value * factor for *_, value in CLEAN], rel=1e-12)
    assert ("converted" in said(readings)) == (factor != 1)


@pytest.mark.parametrize("header", ["Vos (millivolts)", "Vos (x1e-3)", "Vos (1e-3 V)"])
def test_a_scale_that_is_not_understood_is_refused(header):
    with pytest.raises(InputError, match="unit"):
        read(long_form(f"lot,serial,dose_krad,{header}"), "vos")


@pytest.mark.parametrize(
    "table",
    [
        "sn,dose_krad,ic_A,hfe\n1,0,1e-6,100\n1,0,0.001,200\n1,10,1e-6,50\n1,10,0.001,150",
        "sn,dose_krad,Ic (mA),hfe\n1,0,-0.001,100\n1,0,-1,200\n1,10,-0.001,50\n1,10,-1,150",
        "sn,dose_krad,Ic,hfe\n1,0,1u,100\n,,1 mA,200\n,10,1 µA,50\n,,1m,150",
        "sn,dose_krad,hFE @ 1uA,hFE (Ic=1 mA)\n1,0,100,200\n1,10,50,150",
        "sn,Ic [uA],Pre-rad,10 krad\n1,1,100,50\n1,1000,200,150",
        "sn,parameter,Pre-rad,10 krad\n1,hFE at 1 uA,100,50\n1,hFE at 1 mA,200,150\n1,Vbe,0.6,0.6",
    ],
)
def test_collector_currents_come_in_amperes(table):
    readings = read(table)
    found = sorted(zip(readings.dose, readings.current, readings.value, strict=True))
    assert found == [(0, 1e-6, 100), (0, 1e-3, 200), (10, 1e-6, 50), (10, 1e-3, 150)]


@pytest.mark.parametrize(
    "table",
    [
        "lot,serial,dose_krad,GDF\nA,1,100,1.5\nA,2,100,1.75",
        "lot,dose_krad,Gain degradation factor\nA,100,1.5\nA,100,1.75",
        "S/N,GDF 100 krad\n1,1.5\n2,1.75",
        "GDF after irradiation\nS/N,100 krad\n1,1.5\n2,1.75",
        "S/N,Pre-rad,100 krad\n1,1,1.5\n2,1,1.75",
    ],
)
def test_a_ready_gdf_at_one_dose(table):
    readings = read(table)
    assert readings.is_ratio
    assert readings.value[readings.dose == 100].tolist() == [1.5, 1.75]
    assert len(set(readings.serial)) == 2


def test_readings_before_and_after_on_one_row():
    readings = read("S/N,Dose (krad),hFE pre,hFE post\n1,50,200,150\n2,100,210,120")
    assert rows_of(readings) == [
        ("", "1", 0, 200),
        ("", "1", 50, 150),
        ("", "2", 0, 210),
        ("", "2", 100, 120),
    ]


@pytest.mark.parametrize(
    "columns",
    [
        {"lot": "Charge", "serial": "Prüfling", "dose_krad": "Dosis", "value": "B"},
        {"lot": "charge", "serial": "Prüfling", "dose (krad)": "Dosis", "hfe": "B"},
        {"Charge": "lot", "Prüfling": "serial", "Dosis": "dose_krad", "B": "hfe"},
    ],
)
def test_columns_maps_other_headers(columns):
    assert rows_of(read("Bericht,Nr. 7\n" + long_form("Charge,Prüfling,Dosis,B"), columns=columns)) == CLEAN


def test_columns_settles_an_ambiguity_and_keeps_the_unit():
    table = long_form(
        "lot,serial,Fluence,Step [Gy],hfe,Out (mV)", "{lot},{serial},1,{dose},1,{value}", scale=10
    )
    readings = read(table, columns={"dose": "Step", "value": "Out"})
    assert (readings.dose[1], readings.value[1]) == (10, 0.18025)
    assert read("S/N,Vorher,Post\n1,9,8", columns={"Pre-rad": "Vorher", "50 krad": "Post"}).dose.tolist() == [
        0,
        50,
    ]


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"serial": "seriel"}, "Did you mean `serial`"),
        ({"sireal": "lot no"}, "unknown key"),
        ({"dose_gy": "dose_krad"}, "units differ"),
    ],
)
def test_a_wrong_mapping_is_refused(columns, cause):
    with pytest.raises(InputError, match=cause):
        read(long_form("lot no,serial,dose_krad,hfe"), columns=columns)


MIXED = (
    "serial,Bias,Dose rate (rad/s),dose_krad,hfe\n"
    "1,,0,0,200\n1,biased,50,10,150\n2,,0,0,210\n2,unbiased,0.01,10,120\n"
)


def test_mixed_conditions_are_warned_of():
    warning = said(read(MIXED), weakens=True)
    assert "biased, unbiased" in warning
    assert "50, 0.01" in warning


@pytest.mark.parametrize(
    "where", [{"bias": "Unbiased"}, {"dose_rate": "1e-2"}, {"dose rate": "10 mrad/s"}, {"serial": "2"}]
)
def test_where_selects_rows_and_keeps_their_baselines(where):
    readings = read(MIXED, where=where)
    assert rows_of(readings) == [("", "2", 0, 210), ("", "2", 10, 120)]
    assert not readings.caveats


def test_where_selects_a_current_in_any_unit():
    table = "sn,dose_krad,Ic (mA),hfe\n1,0,0.001,100\n1,0,1,200\n1,10,0.001,50\n1,10,1,150"
    assert read(table, where={"ic": "1u"}).value.tolist() == [100, 50]
    assert read(table, where={"Ic (mA)": "1"}).value.tolist() == [200, 150]


def test_where_that_selects_nothing_lists_the_choices():
    with pytest.raises(InputError, match="`biased`, `unbiased`"):
        read(MIXED, where={"bias": "off"})


def test_serials_repeat_across_lots():
    readings = read(wide_form() + "B,1,9,8,7,6\n")
    assert len(set(zip(readings.lot, readings.serial, strict=True))) == 3
    headed = read("Lot A\nS/N,Pre-rad,10 krad\n1,9,8\nLot B\n1,7,6\n")
    assert headed.lot.tolist() == ["A", "A", "B", "B"]


def test_a_heading_between_rows_is_warned_of():
    assert "Unbiased" in said(read(wide_form() + "Unbiased\nA,3,9,8,7,6\n"), weakens=True)


def test_real_part_names_are_not_taken_for_controls_or_summaries():
    names = ["REF-1", "REF-2", "REF-3", "MAX 913-1", "Dev 4"]
    table = "S/N,Pre-rad,10 krad\n" + "".join(f"{name},9,8\n" for name in names)
    assert set(read(table).serial) == set(names)


def test_an_over_range_reading_is_kept_at_its_limit_with_a_warning():
    readings = read(long_form().replace("101.5", "<5"))
    assert readings.value[3] == 5
    assert "<5 on line 5" in said(readings, weakens=True)


def workbook(change=lambda book: None):
    book = openpyxl.Workbook()
    for row in [["Gain test"], [], ["Lot", "S/N", "Total dose (krad)"], [None, None, *DOSES]]:
        book.active.append(row)
    for serial, values in GAINS.items():
        book.active.append(["A", int(serial), *values])
    for cells in ("A3:A4", "B3:B4", "C3:F3", "A5:A6"):
        book.active.merge_cells(cells)
    book.create_sheet("Notes").append(["Synthetic"])
    change(book)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def test_a_workbook_with_merged_cells():
    assert rows_of(read(workbook())) == CLEAN


def test_a_workbook_with_two_tables_needs_a_sheet():
    data = workbook(lambda book: book["Notes"].append([1, 2]))
    with pytest.raises(InputError, match="sheet:"):
        read(data)
    assert rows_of(read(data, sheet="sheet")) == CLEAN


def test_a_formula_with_no_result_is_not_a_missing_reading():
    with pytest.raises(InputError, match="F5"):
        read(workbook(lambda book: book.active.cell(5, 6, "=E5/2")))


@settings(derandomize=True, deadline=None, max_examples=300)
@given(st.sampled_from([t for t in SAME.values() if isinstance(t, str)]), st.data())
def test_a_damaged_table_is_read_or_refused(table, data):
    start = data.draw(st.integers(0, len(table)))
    inserted = data.draw(st.text(',;"\n\t .-<e019kµ()[]#', max_size=4))
    try:
        readings = read(table[:start] + inserted + table[start + data.draw(st.integers(0, 12)) :])
    except InputError:
        return
    assert len({row[:3] for row in rows_of(readings)}) == len(readings.value) > 0
