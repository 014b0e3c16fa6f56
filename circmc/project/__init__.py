"""A project's files: schemas, loading and validation."""
