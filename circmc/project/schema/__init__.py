"""The YAML formats, as pydantic models."""
