"""Measures and their targets, as a Markdown table."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Row:
    measure: str
    figure: str
    target: str = ""
    met: bool = True

    @property
    def cell(self) -> str:
        return self.figure if self.met else f"{self.figure} (**missed**)"


def print_table(columns: dict[str, list[Row]]) -> None:
    print(f"| Measure | {' | '.join(columns)} | Target |\n|---|{'---|' * len(columns)}---|")
    for rows in zip(*columns.values(), strict=True):
        print(f"| {rows[0].measure} | {' | '.join(row.cell for row in rows)} | {rows[0].target} |")
    print()
