"""Write the JSON Schemas of the YAML files. Usage: python scripts/write_schemas.py [FOLDER]"""

import json
import sys
from pathlib import Path

from circmc.project.schema.circuit import CircuitConfig
from circmc.project.schema.config import Config
from circmc.project.schema.part import PartConfig
from circmc.project.schema.system import SystemConfig

MODELS = {"config": Config, "part": PartConfig, "circuit": CircuitConfig, "system": SystemConfig}


def main(folder: Path) -> None:
    for name, model in MODELS.items():
        schema = {"$schema": "https://json-schema.org/draft/2020-12/schema", **model.model_json_schema()}
        text = json.dumps(schema, indent=1, ensure_ascii=False) + "\n"
        (folder / f"{name}.schema.json").write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parents[1] / "schemas")
