"""Search a lattice of settings for those with the most evidence, by Laplace's approximation."""

from collections.abc import Callable
from typing import Any

Node = tuple[int, ...]


def explore(
    fitted: dict[Node, Any],
    start: Node,
    fit: Callable[[Node, Any], Any],
    allowed: Callable[[Node], bool],
    depth: float,
) -> None:
    """Climb from `start`, go round the summit down to `depth` below it, and add all to `fitted`.

    The search spreads from the best node so far to its neighbours. ``fit(node, near)`` starts where
    the neighbour's fit `near` ended, and returns a fit with its log ``evidence``.
    """
    waiting, best = {start}, fitted[start].evidence
    while waiting:
        node = max(waiting, key=lambda each: fitted[each].evidence)
        waiting.remove(node)
        best = max(best, fitted[node].evidence)
        if fitted[node].evidence < best - depth:
            return
        for axis, place in enumerate(node):
            for step in (-1, 1):
                neighbour = (*node[:axis], place + step, *node[axis + 1 :])
                if neighbour not in fitted and allowed(neighbour):
                    fitted[neighbour] = fit(neighbour, fitted[node])
                    waiting.add(neighbour)
