"""Progress of a long step, for its log and for whoever is watching."""

from __future__ import annotations

import logging
import time

LOGGER = logging.getLogger("circmc.progress")
INTERVAL = 5.0  # seconds
PREFIX = "... "  # marks these lines among Snakemake's


class Progress:
    """Call it with each batch of boards that is done."""

    def __init__(self, subject: str, total: int | None = None) -> None:
        self.subject, self.total = subject, total
        self.done, self.reported = 0, time.monotonic()

    def __call__(self, boards: int) -> None:
        self.done += boards
        if time.monotonic() - self.reported >= INTERVAL:
            self.reported = time.monotonic()
            amount = f"{self.done / self.total:.0%}" if self.total else f"{self.done:,} boards"
            LOGGER.info("%s: %s", self.subject, amount)
