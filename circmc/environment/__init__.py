"""Stress: the dose and the ions that a mission delivers."""
