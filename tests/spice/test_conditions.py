import numpy as np
import pytest
from boards import damage, make_bench, simulate, spec

from circmc.errors import InputError

CARDS = """.param load=1k idle=1 vb=1
    .param twice={2*load}
    .temp 50
    I1 0 a {source}
    R1 a 0 {twice} tc1=0.01
    Vb b 0 {idle}
    Vw w 0 sin({vb} 1 1k)"""


@pytest.mark.parametrize("source", ["5m", "DC 5m AC 1", "ac 1", "AC 1 DC={load}"])
def test_every_combination_with_damage_on_a_source_that_is_a_condition(source):
    levels = {"LOAD": [100, 200], "i1": [1e-3, 2e-3], "temp": [-23, 77]}
    bench = make_bench(
        CARDS.replace("{source}", source), ["v(a)"], [damage("I1", "scale")], {"R1": 0.1}, levels
    )
    x = np.array([[0, 0], [0.5, 0], [0, -0.1], [1, 0.1]])
    with simulate(bench) as simulator:
        solved, nominal = simulator.solve(x), simulator.nominal
        assert all(simulator.sweeps)
    expected = np.array([2 * c["LOAD"] * c["i1"] * (1 + 0.01 * (c["temp"] - 27)) for c in bench.conditions])
    assert solved.solves == 4 * bench.solves_per_board == 32
    assert solved.values[:, 0] == pytest.approx(np.outer(np.prod(1 + x, axis=1), expected))
    assert nominal.low[0] == pytest.approx(0.9 * expected)
    assert nominal.high[0] == pytest.approx(1.1 * expected)


def test_within_min_and_max_together_on_a_negative_value():
    bench = make_bench("V1 a 0 -2\nR1 a 0 1", [spec("v(a)", within=0.1, max=-1.9), spec("v(a)", min=-3)])
    with simulate(bench) as simulator:
        assert simulator.nominal.low.ravel() == pytest.approx([-2.2, -3])
        assert simulator.nominal.high.ravel() == pytest.approx([-1.9, np.inf])


@pytest.mark.parametrize(
    ("levels", "message"),
    [
        ({"lod": [1]}, "Did you mean `load`"),
        ({"Vw": [1]}, "has a waveform"),
        ({"vb": [1]}, "both a .param and a source"),
        ({"temp": [-300]}, "°C"),
        ({"load": range(1, 30), "temp": range(30)}, "limit is 256"),
    ],
)
def test_bad_conditions(levels, message):
    with pytest.raises(InputError, match=message):
        make_bench(CARDS.replace("{source}", "1m"), ["v(a)"], levels=levels)
