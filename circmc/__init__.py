"""The chance that a circuit leaves its specification during a space mission."""
