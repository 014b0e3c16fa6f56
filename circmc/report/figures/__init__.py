"""Figures. Each function takes stored results and returns a Matplotlib figure."""
