"""A YAML file checked against its schema, with errors that give the file and the line."""

from __future__ import annotations

import json
from collections.abc import Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from circmc.errors import InputError, Problem, in_file
from circmc.project.files import Files
from circmc.project.schema.base import UnknownKeysError
from circmc.readers.yaml import KeyPath, read_yaml

Model = TypeVar("Model", bound=BaseModel)


@dataclass(frozen=True)
class Source:
    """Where a YAML file is, and the line of each of its keys."""

    path: Path
    label: str
    lines: dict[KeyPath, int]

    @property
    def folder(self) -> Path:
        return self.path.parent

    def line(self, *keys: str | int) -> int | None:
        return self.lines.get(self.known(keys)) if keys else None

    def known(self, keys: KeyPath) -> KeyPath:
        """`keys` without the steps that the file does not have, such as a list written as its one item."""
        path: KeyPath = ()
        for key in keys:
            if (*path, key) in self.lines:
                path = (*path, key)
        return path

    def error(self, message: str, *keys: str | int) -> InputError:
        return InputError(message, self.label, self.line(*keys))

    def at(self, *keys: str | int) -> AbstractContextManager[None]:
        """Errors raised inside that name no file point at this key."""
        return in_file(self.label, self.line(*keys))


def load_yaml(path: Path, schema: type[Model], files: Files) -> tuple[Model, Source]:
    label = files.label(path)
    data = files.read(path)
    with in_file(label):
        document = read_yaml(data)
    return _validated(document.data, schema, Source(path, label, document.lines))


def load_value(value: object, schema: type[Model], path: Path, label: str) -> tuple[Model, Source]:
    """Python data, read as if it were written in the file at `path`."""
    document = read_yaml(json.dumps(value, default=str, ensure_ascii=False).encode())
    return _validated(document.data, schema, Source(path, label, dict.fromkeys(document.lines, 0)))


def _validated(data: Any, schema: type[Model], source: Source) -> tuple[Model, Source]:
    try:
        return schema.model_validate(data), source
    except ValidationError as error:
        raise InputError(p for fault in error.errors() for p in _problems(fault, source)) from None


def _problems(fault: Any, source: Source) -> Iterator[Problem]:
    keys, cause = fault["loc"], fault.get("ctx", {}).get("error")
    if isinstance(cause, UnknownKeysError):
        for key, message in cause.messages.items():
            yield Problem(message, source.label, source.line(*keys, key))
        return
    if fault["type"] == "missing":
        message = f"the key `{keys[-1]}` is missing. Add it."
    elif cause is not None:
        message = f"{str(cause).rstrip('.')}{'' if str(cause).endswith('?') else '.'}"
    elif fault["type"] in ("model_type", "dict_type"):
        message = f"expected `key: value` entries, with a space after each colon, not {_shown(fault)}."
    else:
        message = f"{fault['msg'].replace('Input should', 'this must')}, not {_shown(fault)}."
    where = ".".join(str(key) for key in source.known(keys))
    yield Problem(f"{where}: {message}" if where else message, source.label, source.line(*keys))


def _shown(fault: Any) -> str:
    return "an empty value" if fault["input"] is None else f"`{str(fault['input'])[:60]}`"
