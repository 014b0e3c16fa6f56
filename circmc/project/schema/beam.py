"""The beam of a displacement damage test."""

from __future__ import annotations

import re
from typing import Annotated

from pydantic import Field, model_validator

from circmc.project.schema.base import Schema, parsed
from circmc.units import parse_quantity, split_number

_ENERGY_UNITS = {"ev": 1e-6, "kev": 1e-3, "mev": 1.0, "gev": 1e3}
_NIEL_UNITS = {"mevcm2/g": 1.0, "kevcm2/g": 1e-3}


def _energy(text: object) -> float:
    return parse_quantity(text, _ENERGY_UNITS, "`63 MeV`")


def _niel(text: object) -> float:
    number, unit = split_number(text)
    return parse_quantity(f"{number} {re.sub('[-*·.]', '', unit)}", _NIEL_UNITS, "`3.8e-3 MeV cm2/g`")


class BeamConfig(Schema):
    """Turns a test's fluence into DDD: `energy` with `niel_table`, or `niel` alone."""

    energy: Annotated[float, Field(gt=0), parsed(_energy)] | None = None
    """The energy of the particles, such as `63 MeV`."""
    niel_table: str | None = None
    """A table of NIEL against energy, for this particle and the part's material."""
    niel: Annotated[float, Field(gt=0), parsed(_niel)] | None = None
    """The NIEL of the beam, such as `3.8e-3 MeV cm2/g`."""

    @model_validator(mode="after")
    def _one_way(self) -> BeamConfig:
        if bool(self.niel) == bool(self.niel_table) or (self.niel_table and not self.energy):
            raise ValueError("give either `energy` with `niel_table`, or `niel`")
        return self
