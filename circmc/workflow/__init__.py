"""Snakemake rules, and one small function for each step: read, compute, write."""
