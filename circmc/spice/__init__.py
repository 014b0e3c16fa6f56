"""Netlists, radiation effects on them, and the ngspice engine."""
