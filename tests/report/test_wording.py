import pytest

from circmc.project.schema.circuit import SpecConfig
from circmc.report.wording import measure_text


@pytest.mark.parametrize(
    ("analysis", "measure", "unit"),
    [
        ("op", "v(out)", "V"),
        ("op", "-I(Vin)", "A"),
        ("op", "v(out)/i(vin)", "no SI prefix"),
        ("ac dec 10 1 1k", "when vdb(out)=-3", "Hz"),
        ("ac dec 10 1 1k", "find vdb(out) at=1k", "dB"),
        ("tran 1u 1m", "trig v(a) val=1 rise=1 targ v(b) val=1 rise=1", "s"),
        ("tran 1u 1m", "max v(out) from=0 to=1m", "V"),
        ("tran 1u 1m", "integ v(out) from=0 to=1m", "no SI prefix"),
        ("dc vin 0 5 1", "when v(out)=1", "no SI prefix"),
    ],
)
def test_a_unit_is_named_only_where_the_measure_settles_it(analysis, measure, unit):
    assert measure_text(SpecConfig(analysis=analysis, measure=measure, min=0)) == f"{measure} [{unit}]"
