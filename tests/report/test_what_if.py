from circmc.report.what_if import what_if_data


def circuit(*depths):
    curve = [{"shielding_mm": mm, "p_fail": 0.5, "p_fail_low": 0.4, "p_fail_high": 0.6} for mm in depths]
    detail = {"against_shielding": [point | {"verdict": "fail"} for point in curve], "against_duration": []}
    return {"environments": {"e": {"verdict": "fail", "caveats": [], "detail": detail}}}


def test_a_circuit_with_no_value_at_a_stop_shows_a_thinner_one():
    results = {
        "max_p_fail": 0.01,
        "environments": {"e": {"shielding_mm": 2.0, "duration_years": None}},
        "circuits": {"a": circuit(1.0, 2.0, 3.9, 4.0), "b": circuit(1.0, 2.0, 4.0)},
    }
    (environment,) = what_if_data(results)
    (slider,) = environment["sliders"].values()
    shown = [
        [cells[i]["at"] for i in row] for cells, row in zip(slider["cells"], slider["rows"], strict=True)
    ]
    assert slider["stops"] == shown[0] == [f"{mm}\xa0mm" for mm in (1, 2, 3.9, 4)]
    assert shown[1] == [f"{mm}\xa0mm" for mm in (1, 2, 2, 4)]
    assert slider["start"] == 1
