"""YAML with the line of every key.

Scalars stay text, for the schema to convert. So `5e-08` is a number, lot `01` keeps its zero, and a
part named `NO` is not false.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import yaml

from circmc.errors import InputError
from circmc.readers.text import decode, is_guessed

MAX_BYTES = 1_000_000
MAX_DEPTH = 50
MAX_VALUES = 100_000

KeyPath = tuple[str | int, ...]


@dataclass
class Document:
    data: Any = None
    lines: dict[KeyPath, int] = field(default_factory=dict)


def read_yaml(data: bytes) -> Document:
    if len(data) > MAX_BYTES:
        raise InputError(f"a YAML file may hold at most {MAX_BYTES:,} bytes. Put tables in their own files.")
    text = decode(data).replace("\xa0", " ")
    try:
        _check_events(text, ascii_only=is_guessed(data))
        root = yaml.compose(text, yaml.SafeLoader)
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        advice = "Indent with spaces." if "\\t" in str(error.problem) else "Check indentation and quotes."
        line = mark.line + 1 if mark else None
        raise InputError(f"not valid YAML: {error.problem}. {advice}", line=line) from None
    except yaml.YAMLError as error:
        raise InputError(f"not valid YAML: {str(error).splitlines()[0]}. Remove that character.") from None
    document = Document()
    document.data = {} if root is None else _convert(root, (), document)
    return document


def _check_events(text: str, ascii_only: bool) -> None:
    depth = 0
    for event in yaml.parse(text, yaml.SafeLoader):
        depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
        if depth > MAX_DEPTH:
            raise InputError(f"nested more than {MAX_DEPTH} levels deep. Flatten it.")
        if ascii_only and isinstance(event, yaml.ScalarEvent) and not event.value.isascii():
            line = event.start_mark.line + 1 if event.start_mark else None
            raise InputError("this text is in an unknown code page. Save the file as UTF-8.", line=line)


def _convert(node: yaml.Node, path: KeyPath, document: Document) -> Any:
    line = node.start_mark.line + 1
    document.lines.setdefault(path, line)
    if len(path) > MAX_DEPTH or len(document.lines) > MAX_VALUES:
        limits = f"{MAX_DEPTH} levels or {MAX_VALUES:,} values"
        raise InputError(f"this expands to more than {limits}. Remove aliases that repeat.", line=line)
    if isinstance(node, yaml.SequenceNode):
        return [_convert(item, (*path, index), document) for index, item in enumerate(node.value)]
    if isinstance(node, yaml.MappingNode):
        return _convert_mapping(node, path, document)
    if node.tag.endswith(":null"):
        return None
    text = node.value.strip()
    # Word processors curl the quotes, which YAML would keep as part of the value.
    return text[1:-1] if not node.style and text[:1] + text[-1:] in ("“”", "‘’") else text  # type: ignore[attr-defined]


def _convert_mapping(node: yaml.MappingNode, path: KeyPath, document: Document) -> dict[str, Any]:
    own: dict[str, Any] = {}
    merged: dict[str, Any] = {}
    for key, value in node.value:
        line = key.start_mark.line + 1
        if not isinstance(key, yaml.ScalarNode):
            raise InputError("a key must be plain text. Put quotes around braces or brackets.", line=line)
        name = key.value.strip()
        if key.tag.endswith(":merge"):
            sources = _convert(value, (*path, name), document)
            for source in sources if isinstance(sources, list) else [sources]:
                if not isinstance(source, dict):
                    raise InputError("`<<` must refer to a mapping.", line=line)
                merged = source | merged
        elif name in own:
            raise InputError(f"`{name}` appears twice. Remove or rename one.", line=line)
        else:
            document.lines[(*path, name)] = line
            own[name] = _convert(value, (*path, name), document)
    return merged | own
