"""Tick labels that read as plain numbers."""

from __future__ import annotations

import math
from typing import Any

from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from circmc.report.numbers import quantity


def plain_log_ticks(axis: Any) -> None:
    """Labels a logarithmic axis 20, 50, 100 rather than in powers of ten. Call it once the limits are set."""
    low, high = sorted(axis.get_view_interval())
    decades = math.log10(high / low)
    steps = (1, 2, 5) if decades < 2.5 else (1,)
    axis.set_major_locator(MaxNLocator(6) if decades < 0.8 else LogLocator(subs=steps))
    axis.set_major_formatter(FuncFormatter(lambda value, _: quantity(value, 6)))
    axis.set_minor_formatter(NullFormatter())
