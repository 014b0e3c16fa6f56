"""Snakemake rules, and one small function for each step: read, compute, write."""

from pathlib import Path

RULES = Path(__file__).parent / "rules" / "main.smk"
