"""The results as flat tables, and as CSV that a spreadsheet opens safely. See docs/report.md."""

from __future__ import annotations

import csv
import io
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from circmc.report.advice import circuit_advice
from circmc.report.notes import Notes, weakening
from circmc.report.ranking import driving_device, ranked_devices
from circmc.report.wording import condition_text

Result = Mapping[str, Any]
Row = dict[str, Any]

_ESTIMATE = ("p_fail", "p_fail_low", "p_fail_high")
_FORMULA_STARTS = ("=", "+", "-", "@")


def build_tables(results: Result, notes: Notes) -> dict[str, list[Row]]:
    """By name, with those that have no rows. None means not assessed, or does not apply."""
    tables = {build.__name__.strip("_"): list(build(results)) for build in _TABLES}
    return tables | {"warnings": [vars(note) for note in notes.all]}


def to_csv(rows: list[Row]) -> str:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(rows[0])
    writer.writerows([_cell(value) for value in row.values()] for row in rows)
    return text.getvalue()


def _cell(value: Any) -> Any:
    """An apostrophe stops a spreadsheet from running text as a formula."""
    if isinstance(value, str) and (value.lstrip().startswith(_FORMULA_STARTS) or value[:1] in ("\t", "\r")):
        return f"'{value}"
    return str(value).lower() if isinstance(value, bool) else value


def _each(results: Result, section: str) -> Iterator[tuple[Row, Result]]:
    """Each result of a section, with the columns that name it."""
    for name, item in results[f"{section}s"].items():
        for environment, result in item["environments"].items():
            yield {section: name, "environment": environment}, result


def _pick(result: Result | None, *keys: str, prefix: str = "") -> Row:
    return {prefix + key: (result or {}).get(key) for key in keys}


def _warnings(result: Result) -> Row:
    return {"warnings": "; ".join(weakening(result["caveats"]))}


def _environments(results: Result) -> Iterator[Row]:
    for name, environment in results["environments"].items():
        yield {
            "environment": name,
            **_pick(environment.get("tid"), "median_krad", prefix="tid_"),
            **_pick(environment.get("ddd"), "median_mev_g", prefix="ddd_"),
            **_pick(environment, "shielding_mm", "duration_years"),
        }


def _circuits(results: Result) -> Iterator[Row]:
    for names, result in _each(results, "circuit"):
        advice = circuit_advice(results, names["circuit"], names["environment"])
        yield {
            **names,
            "verdict": result["verdict"],
            **_pick(result["system"], *_ESTIMATE, prefix="system_"),
            **_pick(result["any_part"], *_ESTIMATE, prefix="any_part_"),
            "driving_device": driving_device(result),
            **_pick(result, "shielding_needed_mm", "remedy"),
            "advice": " ".join(advice).replace("\xa0", " "),
            **_warnings(result),
        }


def _sampling(results: Result) -> Iterator[Row]:
    keys = ("method", "trials", "solves", "unsolved", "precision", "effective_sample_size")
    for names, result in _each(results, "circuit"):
        yield names | _pick(result["sampling"], *keys)


def _specs(results: Result) -> Iterator[Row]:
    for names, result in _each(results, "circuit"):
        for name, spec in result["specs"].items():
            detail = spec.get("detail")
            yield {
                **names,
                "spec": name,
                **_pick(spec, *_ESTIMATE),
                "worst_condition": condition_text(detail["worst_condition"]) if spec["p_fail"] else None,
                **_pick(detail, "share_failing_before_dose"),
            }


def _devices(results: Result) -> Iterator[Row]:
    for names, result in _each(results, "circuit"):
        for name in ranked_devices(result):
            columns = _pick(result["devices"][name], "part", *_ESTIMATE, "system_p_fail_if_hardened")
            yield names | {"device": name} | columns


def _against(results: Result, curve: str, key: str) -> Iterator[Row]:
    for names, result in _each(results, "circuit"):
        for point in result["detail"][curve] if result["detail"] else []:
            yield names | _pick(point, key, *_ESTIMATE, "verdict")


def _against_shielding(results: Result) -> Iterator[Row]:
    return _against(results, "against_shielding", "shielding_mm")


def _against_duration(results: Result) -> Iterator[Row]:
    return _against(results, "against_duration", "years")


def _parts(results: Result) -> Iterator[Row]:
    for names, result in _each(results, "part"):
        part = results["parts"][names["part"]]
        yield {
            **names,
            "verdict": result["verdict"],
            **_pick(result["limits"], *_ESTIMATE, prefix="limits_"),
            **_pick(result["worst_case"], "p_fail", prefix="worst_case_"),
            **_pick(result["worst_case"].get("best_fit"), "p_fail", prefix="best_fit_"),
            **_pick(part, "name", "source", "synthetic"),
            "evidence": "; ".join(part["evidence"]),
            **_warnings(result),
        }


def _fits(results: Result) -> Iterator[Row]:
    for name, part in results["parts"].items():
        for parameter, fit in part["fits"].items():
            for row in fit["estimates"]:
                names = {
                    "part": name,
                    "parameter": parameter,
                    "source": fit["source"],
                    "quantity": row["name"],
                }
                yield names | _pick(row, "median", "low", "high") | {"current_a": fit["current"]}


def _standard_methods(results: Result) -> Iterator[Row]:
    keys = ("mission_dose", "rdm", "rdm_is_lower_bound", "dmbp_category", "tolerance_factor", "pcc")
    for names, result in _each(results, "part"):
        if standards := result["worst_case"].get("standards"):
            columns = _pick(standards, *keys, "pcc_category", "ltpd_sample_size", "ltpd_survivors")
            yield names | _pick(result["worst_case"], "unit") | columns


def _single_events(results: Result) -> Iterator[Row]:
    keys = ("method", "verdict", *_ESTIMATE, "p_fail_extreme", "highest_passing_voltage")
    for names, result in _each(results, "part"):
        for name, event in result["single_events"].items():
            yield names | {"event": name} | _pick(event, *keys) | _warnings(event)


def _functions(results: Result) -> Iterator[Row]:
    keys = ("verdict", "p_loss", "p_loss_low", "p_loss_high", "p_loss_independent", "remedy")
    for names, result in _each(results, "system"):
        for name, function in result["functions"].items():
            yield names | {"function": name} | _pick(function, *keys) | _warnings(function)


def _causes(results: Result, key: str) -> Iterator[tuple[Row, Result]]:
    for names, result in _each(results, "system"):
        for function, causes in result["detail"]["functions"].items():
            yield from ((names | {"function": function}, cause) for cause in causes[key])


def _blocks(results: Result) -> Iterator[Row]:
    for names, block in _causes(results, "blocks"):
        yield names | _pick(block, "block", "share", "p_lost_given_loss")


def _cut_sets(results: Result) -> Iterator[Row]:
    for names, cut_set in _causes(results, "cut_sets"):
        yield names | {"events": "; ".join(cut_set["events"])} | _pick(cut_set, "p", "p_independent")


def _inputs(results: Result) -> Iterator[Row]:
    return ({"file": file, "sha256": digest} for file, digest in results["inputs"].items())


_TABLES: list[Callable[[Result], Iterator[Row]]] = [
    _circuits,
    _specs,
    _devices,
    _sampling,
    _against_shielding,
    _against_duration,
    _parts,
    _fits,
    _standard_methods,
    _single_events,
    _functions,
    _blocks,
    _cut_sets,
    _environments,
    _inputs,
]
