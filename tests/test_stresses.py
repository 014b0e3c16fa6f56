"""One run of a project with every kind of strength and stress, against closed forms."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, stats
from small_project import FILES, command, edit, exact_p_fail, make, results, summary, write

import circmc

pytestmark = pytest.mark.xdist_group("stresses")

SURVIVORS = {
    "degradation_data/logic.yaml": """
        failures: logic.csv
        """,
    "degradation_data/logic.csv": """
        dose_krad,outcome,count
        60,survived,10
        """,
}
PROJECT = SURVIVORS | {
    "config.yaml": """
        environments:
          harsh:
            duration: 2 years
            tid: {files: depths.csv, shielding: 2 mm, sigma: 0.4}
            ddd: {lognormal: {median: 1e9 MeV/g, sigma: 0.3}}
          mild:
            tid: {lognormal: {median: 4 krad, sigma: 0.4}}
        """,
    "depths.csv": """
        depth_mm,dose_krad
        1,120
        10,1.2
        """,
    "degradation_data/led.yaml": """
        parameters:
          voltage:
            effect: shift
            curve: {median: 10m, at: 1e9 MeV/g, exponent: 1, sigma_lot: 0, sigma_part: 0.2}
        """,
    "netlists/supply.yaml": FILES["netlists/supply.yaml"].replace("trials: 2000", "precision: 0.1"),
    "netlists/pair.cir": """
        Two sources in series
        Vref a 0 2.5
        Vled out a 1
        Rload out 0 1k
        """,
    "netlists/both.yaml": """
        netlist: pair.cir
        devices: {Vref: reference, Vled: led}
        specs:
          vout: {measure: v(out), max: 3.525}
        sampling: {trials: 1500}
        """,
    "netlists/outright.yaml": """
        netlist: pair.cir
        devices: {Vled: logic}
        specs:
          vout: {measure: v(out), within: 1%}
        """,
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = make(tmp_path_factory.mktemp("stresses"), **PROJECT)
    command(folder, "circmc", "run")
    return folder


def result(folder, circuit, environment):
    return summary(folder)["circuits"][circuit]["environments"][environment]


def test_a_rare_failure_takes_thousands_of_solves(folder):
    found = result(folder, "supply", "mild")
    assert exact_p_fail(4) < 1e-5
    assert found["system"]["p_fail"] == pytest.approx(exact_p_fail(4), rel=0.2)  # four standard errors
    assert (found["sampling"]["method"], found["verdict"]) == ("importance", "pass")
    assert found["sampling"]["solves"] < 10_000 < found["sampling"]["effective_sample_size"]


def test_the_thinnest_shielding_that_passes(folder):
    exact = optimize.brentq(lambda mm: exact_p_fail(120 / mm**2) - 0.01, 1, 10)
    found = result(folder, "supply", "harsh")
    assert found["verdict"] == "fail"
    assert 0.99 * exact < found["shielding_needed_mm"] < 1.06 * exact  # the upper bound must pass
    assert found["devices"]["Vref"]["system_p_fail_if_hardened"] == 0


def test_less_dose_never_loosens_the_upper_bound(folder):
    for name in ("against_shielding", "against_duration"):
        table = pd.read_csv(folder / f"results/tables/{name}.csv").query("circuit == 'supply'")
        mildest_last = table if name == "against_shielding" else table[::-1]
        assert len(table) > 10 and mildest_last["p_fail_high"].is_monotonic_decreasing


def test_two_stresses_rise_together(folder):
    def given(z_led, z_mission):
        room = 0.025 - 0.01 * np.exp(0.3 * z_mission + 0.2 * z_led)
        median = 0.025 * (30 * np.exp(0.4 * z_mission) / 80) ** 0.9
        return stats.norm.pdf([z_led, z_mission]).prod() * stats.lognorm.sf(room, 0.5, scale=median)

    exact = integrate.dblquad(given, -6, 6, -6, 6, epsabs=1e-3)[0]
    found = result(folder, "both", "harsh")
    assert found["system"]["p_fail"] == pytest.approx(exact, abs=0.025)
    assert any("fully correlated" in warning for warning in found["warnings"])


def test_a_missing_stress_is_not_assessed(folder):
    found = result(folder, "both", "mild")
    assert (found["verdict"], found["system"]["p_fail"]) == ("not assessed", None)
    assert "no `ddd`" in found["warnings"][0]
    with pytest.raises(circmc.InputError, match="own trials"):
        circmc.load(folder).fold("both", {"tid": {"fixed": "1 krad"}, "ddd": {"fixed": "1e8 MeV/g"}})


def test_a_board_fails_with_a_device_that_fails_outright(folder):
    worst_case = summary(folder)["parts"]["logic"]["environments"]["harsh"]["worst_case"]["p_fail"]
    found = result(folder, "outright", "harsh")
    assert [found[key]["p_fail"] for key in ("system", "any_part")] == pytest.approx(
        [worst_case] * 2, rel=1e-3
    )
    assert any("worst-case" in warning for warning in found["warnings"])


def test_only_circuits_need_ngspice(folder, tmp_path):
    missing = {"NGSPICE_LIBRARY_PATH": str(tmp_path / "libngspice.so")}
    before = results(folder)
    assert "apt-get install" in command(folder, "circmc", "run", status=2, **missing).stderr
    assert results(folder) == before

    write(tmp_path, SURVIVORS | {"config.yaml": FILES["config.yaml"]})
    edit(tmp_path / "config.yaml", "30 krad", "1 krad")
    command(tmp_path, "circmc", "run", "--strict", **missing)
    assert summary(tmp_path)["versions"]["ngspice"] is None
