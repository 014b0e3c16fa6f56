"""The fit step: a part's damage models, written to results/fits/PART/."""

from __future__ import annotations

from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any
from urllib.parse import quote

import numpy as np

from circmc.degradation.damage import DamageModel
from circmc.degradation.limits import PartLimit
from circmc.degradation.stated import StatedCurve, enhanced
from circmc.errors import Caveat
from circmc.project.part import Part
from circmc.workflow.storage import atomic, read_json, write_json

FORMAT_VERSION = 1


@dataclass(frozen=True, eq=False)
class Fitted:
    """What the trials need of one parameter. `model` has the part's `enhancement` applied."""

    model: DamageModel
    limit: PartLimit | None
    caveats: list[Caveat]


def fit_part(part: Part, seed: int, confidence: float, folder: Path) -> None:
    """Fits each parameter. `fit.json` is written last, so it stands for the whole folder."""
    records = {}
    for name, parameter in part.parameters.items():
        if not isinstance(parameter.evidence, StatedCurve):
            raise NotImplementedError("tables")
        model = parameter.evidence.model()
        _save_model(enhanced(model, part.config.enhancement or 1.0), _path(folder, name, ".npz"))
        records[name] = {"limit": parameter.limit, "caveats": []}
    write_json(folder / "fit.json", {"format_version": FORMAT_VERSION, "parameters": records})


def load_fits(folder: Path) -> dict[str, Fitted]:
    """The stored fits of a part, by parameter."""
    return {
        name: Fitted(
            _load_model(_path(folder, name, ".npz")),
            PartLimit(**record["limit"]) if record["limit"] else None,
            [Caveat(**caveat) for caveat in record["caveats"]],
        )
        for name, record in read_json(folder / "fit.json")["parameters"].items()
    }


def _path(folder: Path, parameter: str, suffix: str) -> Path:
    return folder / (quote(parameter, safe="") + suffix)


def _save_model(model: DamageModel, path: Path) -> None:
    with atomic(path) as partial:
        np.savez(partial, **{field.name: getattr(model, field.name) for field in fields(model)})


def _load_model(path: Path) -> DamageModel:
    with np.load(path) as stored:
        values: dict[str, Any] = {
            name: array if array.ndim else array.item() for name, array in stored.items()
        }
    return DamageModel(**values)
