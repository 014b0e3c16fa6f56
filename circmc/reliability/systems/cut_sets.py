"""Minimal cut sets, held in a zero-suppressed diagram so that billions can be counted without a list."""

from __future__ import annotations

import heapq
import math
from collections.abc import Mapping

from oxidd.zbdd import ZBDDManager

from circmc.reliability.systems.diagram import CACHE, CAPACITY, Diagram, within_capacity

_NEVER = 1e4  # stands for -ln(0), so that impossible sets still sort by their other events


class CutSets:
    """The smallest sets of basic events that make a monotone diagram true."""

    def __init__(self, monotone: Diagram) -> None:
        manager = ZBDDManager(CAPACITY, CACHE, 1)
        manager.add_vars(len(monotone.events))
        sets = [manager.empty(), manager.base()]
        with within_capacity():
            for variable, high, low in monotone.inner_nodes():
                # A set needs this event only if it is not already a cut set without it.
                needing = sets[low].imp_strict(sets[high])
                sets.append(manager.singleton(variable).make_node(needing, sets[low]))
            self._sets = Diagram.flatten(sets[monotone.root], sets[0], sets[1], monotone.events)

    def count_by_order(self) -> dict[int, int]:
        """How many cut sets have each number of events."""
        counts: list[dict[int, int]] = [{}, {0: 1}]
        for _, high, low in self._sets.inner_nodes():
            here = dict(counts[low])
            for order, count in counts[high].items():
                here[order + 1] = here.get(order + 1, 0) + count
            counts.append(here)
        return dict(sorted(counts[self._sets.root].items()))

    def likeliest(self, chances: Mapping[str, float], limit: int) -> list[tuple[str, ...]]:
        """The cut sets with the largest product of chances, largest first."""
        sets = self._sets
        cost = [-math.log(chances[event]) if chances[event] else _NEVER for event in sets.events]
        cheapest = [math.inf, 0.0]
        for variable, high, low in sets.inner_nodes():
            cheapest.append(min(cost[variable] + cheapest[high], cheapest[low]))
        found: list[tuple[str, ...]] = []
        queue: list[tuple[float, float, int, tuple[str, ...]]] = (
            [(0.0, 0.0, sets.root, ())] if sets.root else []
        )
        while queue and len(found) < limit:
            _, spent, node, events = heapq.heappop(queue)
            while node > 1:  # straight down the best path, as a search would wander among ties
                variable, high, low = int(sets.variable[node]), int(sets.high[node]), int(sets.low[node])
                with_it = (spent + cost[variable], high, (*events, sets.events[variable]))
                branches = [(c + cheapest[n], c, n, e) for c, n, e in (with_it, (spent, low, events)) if n]
                _, spent, node, events = min(branches)
                if len(branches) == 2:
                    heapq.heappush(queue, max(branches))
            found.append(events)
        return found
