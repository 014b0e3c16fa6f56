"""An environment in config.yaml."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import Field, field_validator, model_validator

from circmc.project.schema.base import Millimetres, PositiveDose, Schema, Years, one_or_many
from circmc.project.schema.single_events import IonsConfig
from circmc.units import DOSE_UNIT, split_number

MAX_CONTRIBUTIONS = 20
MAX_SIGMA = 5


class LognormalConfig(Schema):
    """A lognormal mission dose."""

    median: PositiveDose
    """The median dose, with its unit."""
    sigma: float = Field(ge=0, le=MAX_SIGMA)
    """The standard deviation of ln(dose)."""


class ContributionConfig(Schema):
    """One source of dose: `fixed`, `lognormal` or `files`."""

    fixed: PositiveDose | None = None
    """A dose that is known exactly, with its unit."""
    lognormal: LognormalConfig | None = None
    """A lognormal dose."""
    files: Annotated[list[str], one_or_many(str)] = Field(default_factory=list)
    """IRENE, SPENVIS, OMERE or CSV files of one run. Wildcards are allowed."""
    sheet: str | None = None
    """The sheet to read, in a workbook that has several."""
    shielding: Millimetres | None = None
    """The depth of aluminium at which to read files of dose against depth."""
    sigma: float | None = Field(None, ge=0, le=MAX_SIGMA)
    """The standard deviation of ln(dose) around a file's single curve, which is then the median."""
    geometry: Literal["full_sphere", "as_given"] = "full_sphere"
    """`as_given` stops IRENE's hemisphere doses from being doubled."""
    niel: str | None = None
    """A table of NIEL against energy. `files` then holds shielded spectra, which it turns into DDD."""
    scale: float = Field(1.0, ge=1e-9, le=1e9)
    """A factor on the dose, such as the mission's length over the span of the run."""
    solar_years: float | None = Field(None, ge=1e-3, le=1000)
    """The dose is that of one solar active year: scale it to this many, as the ESP model does."""

    @field_validator("solar_years", mode="before")
    @classmethod
    def _years_may_be_named(cls, text: object) -> object:
        number, unit = split_number(text)
        return number if unit.lower() in ("", "y", "yr", "year", "years") else text

    @model_validator(mode="after")
    def _one_source(self) -> ContributionConfig:
        if sum(map(bool, (self.fixed, self.lognormal, self.files))) != 1:
            raise ValueError("give exactly one of `fixed`, `lognormal` and `files`. A list adds several")
        for key in ("sheet", "shielding", "sigma", "geometry", "niel"):
            if key in self.model_fields_set and not self.files:
                raise ValueError(f"`{key}` applies only to `files`, so it would do nothing here. Remove it")
        if self.solar_years and self.fixed:
            raise ValueError("`solar_years` needs a spread. Use `lognormal`, or `scale` for a fixed dose")
        return self


Contributions = Annotated[list[ContributionConfig], one_or_many(ContributionConfig)]


class EnvironmentConfig(Schema):
    """What a mission delivers."""

    duration: Years | None = None
    """The mission's length: for a flux, and for P_fail against time. It does not scale a dose."""
    tid: Contributions = Field(default_factory=list, max_length=MAX_CONTRIBUTIONS)
    """Total ionising dose. A list adds independent contributions."""
    ddd: Contributions = Field(default_factory=list, max_length=MAX_CONTRIBUTIONS)
    """Displacement damage dose. A list adds independent contributions."""
    ions: IonsConfig | None = None
    """Heavy ions, for single events."""

    @model_validator(mode="after")
    def _doses_fit_their_keys(self) -> EnvironmentConfig:
        if not (self.tid or self.ddd or self.ions):
            raise ValueError("give `tid`, `ddd` or `ions`, such as `tid: {fixed: 100 krad}`")
        for kind, unit in DOSE_UNIT.items():
            for item in getattr(self, kind):
                dose = item.lognormal.median if item.lognormal else item.fixed
                if dose and dose.kind != kind:
                    raise ValueError(f"`{kind}` is in {unit}, but {dose} is a `{dose.kind}` dose. Move it")
        if any(item.niel for item in self.tid):
            raise ValueError("`niel` gives displacement damage. Move that contribution under `ddd`")
        return self
