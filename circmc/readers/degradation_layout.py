"""Finding a test table's header, and what each of its columns holds."""

from __future__ import annotations

import re
from dataclasses import dataclass, field, replace

from circmc.errors import InputError, suggest
from circmc.readers.degradation_units import DoseUnit, dose_unit, header_dose_unit, value_factor
from circmc.readers.grid import MAX_TITLE_ROWS, Grid, Row
from circmc.readers.headers import bracketed, tidy, words
from circmc.readers.numbers import decimal_marks, is_number, parse_number

GAIN = r"(dc )?(forward )?(current )?(h ?fe|h21e?|beta|β|gain)( h ?fe)?"
GDF = r"gdf|gain degradation factor( gdf)?"
PRE_RAD = r"(pre|before) ?(rad|irrad|irradiation|radiation|test|exposure)?|initial|init|baseline|virgin|bol"
ANNEAL = re.compile(r"(?<!pre )(?<!before )(?<!no )(?<!not )\b(post)?ann(eal\w*)?\b|\brebound\b|\bage?ing\b")
_POST_RAD = r"(post|after) ?(rad|irrad|irradiation|radiation|test|exposure)?|final"
_ID = r"( ?(id|no|nr|num|number|name|code))?"
# A role's spellings, best first: beside `Serial`, a `Device` column holds the part's type.
_ROLES = {
    "serial": [rf"s ?n|s no|ser(ial)?{_ID}|(part|device|dut|sample|unit) (s ?n|serial{_ID})",
               rf"(dut|sample|specimen){_ID}|(part|device|unit|chip|die) ?id",
               r"(device|unit|chip|die) (no|nr|num|number)|part|device|unit|chip|die|id"],
    "lot": [rf"((wafer|diffusion) )?lot{_ID}", rf"batch{_ID}", r"(lot )?date ?code|ldc"],
    "dose": [r"((total|cumulative|cum|accumulated|absorbed|ioni[sz]ing|displacement|damage|proton|neutron"
             r"|electron|equivalent|eq|radiation|gamma|1 ?mev) ?)*(dose|tid|ddd|tnid|fluence)( dose| level)?",
             r"exposure|irradiation|level|"],
    "current": [r"i ?c|collector current|i collector"],
    "parameter": [r"param(eter)?( name)?|test( name)?|symbol|quantity"],
    "unit": [r"units?|uom"],
}  # fmt: skip
_GENERIC_VALUE = r"(measured )?value|reading|result|measurement|measured"
_DERIVED = re.compile(r"change|delta|δ|shift|drift|norm|relative|ratio|error|std|sigma|min\b|max\b|limit")
_NUMBER = r"(?<![\d.,])(?<![A-Za-z])(?:\d[\d.,]*(?:[eE][-+]?\d+| ?[x×] ?10\^\d+)?)"
_STEP = re.compile(
    rf"({_NUMBER})[ _]?[(\[]?((?:[kKMmc] ?)?(?i:rads?|gy)|(?i:[mk]ev[/_]g)|(?i:[a-z#]*[/ _]?cm\^?-?2))"
    r"(?![A-Za-z/])[)\]]?"
)
_CURRENT = re.compile(rf"(?:(?i:i_?c) ?[=_]? ?)?-?({_NUMBER})[ _]?([pnum]?[Aa])(?![A-Za-z])")
_CONDITION = re.compile(r"(?:@|\bat\b|[A-Za-z]+ ?=)[^()\[\]]*")


@dataclass(frozen=True)
class Column:
    """`name` is the header's words without its unit. The rest is what it says of the readings below it."""

    index: int
    header: str
    name: str
    unit: str = ""
    dose_unit: DoseUnit | None = None
    dose: float | None = None
    current: float | None = None
    serial: str | None = None
    mapped: bool = False


@dataclass
class Layout:
    grid: Grid
    titles: list[Row]
    header: Row
    rows: list[Row]
    columns: list[Column]
    roles: dict[str, Column] = field(default_factory=dict)
    readings: list[Column] = field(default_factory=list)
    is_ratio: bool = False

    @property
    def others(self) -> list[Column]:
        """Test conditions, remarks and other parameters."""
        used = {column.index for column in [*self.roles.values(), *self.readings]}
        return [column for column in self.columns if column.index not in used]

    def text(self, row: Row, role: str) -> str:
        return row[self.roles[role].index] if role in self.roles else ""

    def error(self, message: str) -> InputError:
        return InputError(message, line=self.header.line)


def find_layout(grid: Grid, parameter: str, mapping: dict[str, str]) -> Layout:
    """The first row that works as a header. Failing that, the error is that of the likeliest row."""
    failures: list[tuple[tuple[int, int], InputError]] = []
    for index, row in enumerate(grid.rows[:MAX_TITLE_ROWS]):
        if sum(map(bool, row.cells)) < 2 or all(is_number(cell) for cell in row.cells if cell):
            continue
        layout = Layout(grid, grid.rows[:index], row, [], [])
        try:
            layout.header = _with_labels_above(grid, index)
            _read_header(layout, parameter, mapping)
        except InputError as error:
            failures.append(
                ((len(layout.roles), not row.has_numbers and len(row.cells)), _placed(error, row))
            )
            continue
        layout.rows = grid.split_at(index)[1]
        return layout
    if not failures or max(rank for rank, _ in failures) == (0, 0):
        raise InputError(f"there is no header row. Add one such as `lot,serial,dose_krad,{parameter}`.")
    raise max(failures, key=lambda failure: failure[0])[1]


def names_parameter(name: str, parameter: str) -> bool:
    wanted = describe(0, parameter).name
    same_family = any(re.fullmatch(form, name) and re.fullmatch(form, wanted) for form in (GAIN, GDF))
    return same_family or name.replace(" ", "") in (
        wanted.replace(" ", ""),
        words(parameter).replace(" ", ""),
    )


def describe(index: int, header: str) -> Column:
    """Takes a header such as `hFE @ 1 mA, 10 krad` or `Vos (mV)` apart."""
    text, column = tidy(header[:200]), Column(index, header, "")
    if step := _STEP.search(text):
        rest = text.replace(step[0], " ", 1)
        if not re.search(r"fluence|^\W*(total )?(dose|ddd|tid)\W*[(\[]", text, re.I):  # there, a multiplier
            column = replace(column, dose=_header_number(step[1]), dose_unit=dose_unit(step[2]))
            text = rest
    if (current := _CURRENT.search(text)) and not re.search(r"(?i)i_?[be] ?=", text):
        amperes = _header_number(current[1]) * (value_factor(current[2]) or 1.0)
        column, text = replace(column, current=amperes), text.replace(current[0], " ", 1)
    text = _CONDITION.sub(" ", text)
    units = [unit for unit in bracketed(text) if value_factor(unit)]
    remarks = [
        remark
        for remark in bracketed(text)
        if _DERIVED.search(remark.lower()) or ANNEAL.search(remark.lower())
    ]
    text = re.sub(r"[(\[{][^()\[\]{}]*[)\]}]", " ", text).strip()
    if last := re.search(r"(?:[ _,]+in)?[ _,/]+([^ _,]+)$", text):
        if not units and value_factor(last[1]) and words(text) not in ("i c", "h fe"):
            units, text = [last[1]], text[: last.start()]
    return replace(column, name=words(" ".join([text, *remarks])), unit=units[0] if units else "")


def _header_number(text: str) -> float:
    try:
        return parse_number(text.rstrip(".,"), decimal_marks([text]))[0]
    except ValueError as error:
        raise InputError(f"in the header, {error}") from None


def _placed(error: InputError, row: Row) -> InputError:
    return InputError(replace(problem, line=problem.line or row.line) for problem in error.problems)


def _with_labels_above(grid: Grid, index: int) -> Row:
    """The header, completed from the row above it and the row of units below it.

    Reports often write `Total dose (krad)` once, across a row of bare numbers.
    """
    header = grid.header_at(index)
    if not header.has_numbers or not index:
        return header
    above = grid.rows[index - 1]
    cells = [cell or (above[i] if len(above.cells) > 1 else "") for i, cell in enumerate(header.cells)]
    for row in reversed(grid.rows[max(index - 3, 0) : index]):
        labels = [cell for cell in row.cells if not re.search(r"\d", re.sub(r"cm\^?-?2", "", tidy(cell)))]
        if named := {
            unit for cell in labels if "rate" not in words(cell) and (unit := header_dose_unit(cell))
        }:
            if len(named) == 1 and not row.has_numbers:
                ((stress, factor),) = named
                unit = {"tid": "krad", "ddd": "MeV/g", "fluence": "p/cm2"}[stress]
                numbers = [grid.number(header, i) if is_number(c) else None for i, c in enumerate(cells)]
                cells = [
                    c if n is None else f"{n * factor:.12e} {unit}"
                    for c, n in zip(cells, numbers, strict=True)
                ]
            break
    return Row(header.line, tuple(cells))


def _read_header(layout: Layout, parameter: str, mapping: dict[str, str]) -> None:
    layout.columns = [describe(i, cell) for i, cell in enumerate(layout.header.cells) if cell]
    try:
        _apply_mapping(layout, parameter, mapping)
    finally:  # the roles rank this row as a header, even if it fails
        _assign_roles(layout, parameter)
    if "dose" in layout.roles:
        layout.readings = _value_columns(layout, parameter) or _part_columns(layout)
    else:
        layout.readings = _dose_columns(layout, parameter)
    _check_complete(layout, parameter)


def _apply_mapping(layout: Layout, parameter: str, mapping: dict[str, str]) -> None:
    """Each entry gives a usual header, and the header that the table has in its place."""
    for usual, written in mapping.items():
        column = find_column(layout.columns, written)
        if (
            column is None
            and (column := find_column(layout.columns, usual))
            and _is_usual(written, parameter)
        ):
            usual = written  # the entry is written the other way round
        elif column is None or not find_column(layout.columns, written):
            advice = suggest(written, [column.header for column in layout.columns])
            raise layout.error(f"`columns:` names `{written}`, but the header has no such column. {advice}")
        if not _is_usual(usual, parameter):
            advice = suggest(usual, ["lot", "serial", "dose", "dose_krad", "ic", "value", "gdf", parameter])
            raise layout.error(f"`columns:` has the unknown key `{usual}`. {advice}")
        new = describe(column.index, {"value": parameter, "current": "ic"}.get(usual, usual))
        stated, own = header_dose_unit(usual) if new.dose is None else None, None
        if stated:
            own = header_dose_unit(column.header)
        if (own and own != stated) or (
            new.unit and column.unit and value_factor(new.unit) != value_factor(column.unit)
        ):
            raise layout.error(f"`columns:` calls `{column.header}` `{usual}`, but their units differ.")
        layout.columns[layout.columns.index(column)] = replace(
            new, header=column.header, unit=new.unit or column.unit, dose_unit=new.dose_unit or stated,
            current=new.current or column.current, mapped=True,
        )  # fmt: skip


def find_column(columns: list[Column], written: str) -> Column | None:
    """The column with this header, whatever its case and punctuation, and with or without its unit."""
    for found in (
        [column for column in columns if column.header == written],
        [column for column in columns if words(column.header) == words(written)],
        [column for column in columns if column.name and column.name == words(written)],
    ):
        if len(found) > 1:
            raise InputError(f"several columns are called `{written}`. Give each a header of its own.")
        if found:
            return found[0]
    return None


def _is_usual(header: str, parameter: str) -> bool:
    column = describe(0, header)
    forms = [GDF, _GENERIC_VALUE, "current", PRE_RAD, *(form for forms in _ROLES.values() for form in forms)]
    return names_parameter(column.name, parameter) or any(re.fullmatch(f, _bare_name(column)) for f in forms)


def _bare_name(column: Column) -> str:
    """The name without a dose unit, which `describe` leaves in it."""
    unit = r"( in)?(^| )([kmc]?(rads?|gy)|[mk]ev (per )?g|(\de\d+ )?([a-z]+ )??(per )?cm ?2)$"
    return column.name if re.fullmatch(PRE_RAD, column.name) else re.sub(unit, "", column.name)


def _assign_roles(layout: Layout, parameter: str) -> None:
    for role, forms in _ROLES.items():
        free = [c for c in layout.others if c.dose is None and not names_parameter(c.name, parameter)]
        if role == "dose":  # a name that says little counts only beside a dose unit
            free = [
                c for c in free if re.fullmatch(forms[0], _bare_name(c)) or c.dose_unit or _has_dose_unit(c)
            ]
        ranked = [[c for c in free if re.fullmatch(form, _bare_name(c))] for form in forms]
        if role == "serial":
            ranked.append([column for column in free if column.header in ("#", "No.", "No", "Nr.")])
        mapped = [column for columns in ranked for column in columns if column.mapped]
        if found := mapped or next(filter(None, ranked), None):
            if len(found) > 1:
                names = " and ".join(f"`{column.header}`" for column in found)
                key = "ic" if role == "current" else role
                raise layout.error(
                    f"{names} could each be the {role}. Choose with `columns: {{{key}: ...}}`."
                )
            layout.roles[role] = found[0]
    if dose := layout.roles.get("dose"):
        layout.roles["dose"] = replace(dose, dose_unit=dose.dose_unit or header_dose_unit(dose.header))


def _has_dose_unit(column: Column) -> bool:
    return not re.search(r"\d", re.sub(r"cm\^?-?2", "", tidy(column.header))) and bool(
        header_dose_unit(column.header)
    )


def _without(form: str, name: str) -> str | None:
    """`name` without the words that match `form`, or None if it has none."""
    rest, count = re.subn(rf"\b({form})\b", "", name, count=1)
    return " ".join(rest.split()) if count else None


def _value_columns(layout: Layout, parameter: str) -> list[Column]:
    """In the long form: one column, or one for each current, perhaps beside a pre-irradiation column."""

    def post(column: Column) -> str:
        rest = _without(_POST_RAD, column.name)
        return column.name if rest is None else rest or "value"

    others = [column for column in layout.others if column.dose is None]
    ranked = [
        [column for column in others if names_parameter(post(column), parameter)],
        [column for column in others if re.fullmatch(GDF, column.name)],
        [column for column in others if re.fullmatch(_GENERIC_VALUE, post(column))],
    ]
    found = [c for columns in ranked for c in columns if c.mapped] or next(filter(None, ranked), [])
    found = list(dict.fromkeys(found))
    if len({column.current for column in found}) < len(found) or (
        len(found) > 1 and not all(c.current for c in found)
    ):
        names = " and ".join(f"`{column.header}`" for column in found)
        raise layout.error(f"{names} could each hold `{parameter}`. Choose with `columns: {{value: ...}}`.")
    if not found or re.fullmatch(GDF, found[0].name):
        layout.is_ratio = bool(found)
        return found
    before = [(column, _without(PRE_RAD, column.name)) for column in others if column not in found]
    own = [c for c, rest in before if rest == "" or (rest and names_parameter(rest, parameter))]
    return [*(replace(column, dose=0.0) for column in own), *found]


def _part_columns(layout: Layout) -> list[Column]:
    """A row for each dose and a column for each part. Serials have digits, which tells them from parameters."""
    parts = [c for c in layout.others if re.search(r"\d", c.header) and not c.current]
    families = {re.sub(r"\d+|\(.*\)|\W", "", column.header) for column in parts}
    if "serial" in layout.roles or len(parts) < 2 or len(families) > len(parts) / 2 + 0.5:
        return []
    return [replace(column, serial=column.header) for column in parts]


def _dose_columns(layout: Layout, parameter: str) -> list[Column]:
    """A row for each part and a column for each dose."""
    steps = []
    for column in layout.others:
        if (rest := _without(PRE_RAD, column.name)) is not None and not column.dose and "anneal" not in rest:
            steps.append(replace(column, name=rest, dose=0.0))
        elif column.dose is not None and not ANNEAL.search(column.name):
            name = re.sub(rf"\b({_POST_RAD}|total|dose|tid|step|at)\b", "", column.name)
            steps.append(replace(column, name=" ".join(name.split())))
    named = [step for step in steps if step.name and names_parameter(step.name, parameter)]
    ratios = [step for step in steps if re.fullmatch(GDF, step.name)]
    if any(step.dose for step in ratios) and not any(step.dose for step in named):
        layout.is_ratio = True
        return ratios
    found = [step for step in steps if step in named or not step.name]
    return found if any(step.dose for step in found) else []


def _check_complete(layout: Layout, parameter: str) -> None:
    has = ", ".join(f"`{column.header[:40]}`" for column in layout.columns[:20])
    if not layout.readings and "dose" in layout.roles:
        raise layout.error(
            f"no column holds `{parameter}`. The header has {has}. Name it with `columns: {{value: ...}}`."
        )
    if not layout.readings:
        raise layout.error(
            f"no column gives the dose of `{parameter}`. The header has {has}. Name the dose column with "
            "`columns: {dose_krad: ...}`, or head each column of readings with its dose, like `10 krad`."
        )
    if "serial" not in layout.roles and not layout.readings[0].serial and not layout.is_ratio:
        raise layout.error(
            f"no column gives the serial. The header has {has}. Name it with `columns: {{serial: ...}}`."
        )
