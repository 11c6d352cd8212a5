"""The quickest paths along saved streets, for drawing where OSRM is not at hand."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hhc_gpu.formats.roads.streets import BACKWARD, FORWARD, Streets
from hhc_gpu.model.caregivers import Transport

Array = NDArray[np.float64]

LONGEST_STRETCH = 40  # Metres. Longer ones are divided, so that a path can begin at any house.


class Network:
    """What one kind of transport may use. `points` are those of the streets, in metres."""

    def __init__(self, streets: Streets, points: Array, transport: Transport) -> None:
        from scipy.sparse import csr_array

        # Ways meet where they have a point in common.
        packed = np.ascontiguousarray(streets.points, np.int32).view(np.int64)[:, 0]
        _, first, nodes = np.unique(packed, return_index=True, return_inverse=True)
        ways, is_open = streets.of_each_point("number"), streets.of_each_point(transport)
        at = np.flatnonzero(
            (ways[:-1] == ways[1:]) & (is_open[:-1] > 0) & (nodes[:-1] != nodes[1:])
        )
        self.nodes, tails, heads, stretch = _divided(points[first], nodes[at], nodes[at + 1])
        at = at[stretch]
        cost = np.hypot(*(self.nodes[heads] - self.nodes[tails]).T)
        if transport == "car":
            cost *= 25 / streets.of_each_point("speed")[at]  # In metres of a side street.
        along, against = is_open[at] & FORWARD > 0, is_open[at] & BACKWARD > 0
        ends = np.r_[tails[along], heads[against]], np.r_[heads[along], tails[against]]
        size = len(self.nodes)
        self.graph = csr_array((np.r_[cost[along], cost[against]], ends), shape=(size, size))

    def paths(self, ends: Array) -> list[Array]:
        """For each pair of points, the nodes on the way between them."""
        from scipy.sparse.csgraph import connected_components, dijkstra
        from scipy.spatial import KDTree

        if not self.graph.nnz:
            return [np.zeros((0, 2))] * len(ends)
        _, component = connected_components(self.graph, connection="strong")
        on_roads = np.flatnonzero(np.bincount(component)[component] > 1)
        if not len(on_roads):
            return [np.zeros((0, 2))] * len(ends)
        # The main network is the one that most of the ends are nearest to.
        nearest = on_roads[KDTree(self.nodes[on_roads]).query(ends.reshape(-1, 2))[1]]
        main = np.flatnonzero(component == np.bincount(component[nearest]).argmax())
        starts, goals = main[KDTree(self.nodes[main]).query(ends)[1]].T
        straight = np.hypot(*(ends[:, 0] - ends[:, 1]).T)
        found = [np.zeros((0, 2))] * len(ends)
        for start in np.unique(starts):
            legs = np.flatnonzero(starts == start)
            # Most paths are short, and a search within a limit is much quicker.
            for limit in (1.5 * straight[legs].max() + 500, np.inf):
                cost, before = dijkstra(
                    self.graph, indices=start, return_predecessors=True, limit=limit
                )
                if np.isfinite(cost[goals[legs]]).all():
                    break
            for leg in legs:
                found[leg] = self.nodes[_back_from(goals[leg], before)[::-1]]
        return found


def _divided(nodes: Array, tails: Any, heads: Any) -> tuple[Array, Any, Any, Any]:
    """The nodes with new ones after them, the ends of each piece, and the stretch that it is of."""
    steps = nodes[heads] - nodes[tails]
    counts = (np.hypot(*steps.T) // LONGEST_STRETCH).astype(np.int64).clip(0, 100) + 1
    stretch = np.repeat(np.arange(len(counts)), counts)
    position = np.arange(len(stretch)) - (np.cumsum(counts) - counts)[stretch]
    is_new = position > 0
    begins = nodes[tails[stretch]] + steps[stretch] * (position / counts[stretch])[:, None]
    piece_tails = np.where(is_new, len(nodes) + np.cumsum(is_new) - 1, tails[stretch])
    is_last = position == counts[stretch] - 1
    piece_heads = np.where(is_last, heads[stretch], np.roll(piece_tails, -1))
    return np.concatenate([nodes, begins[is_new]]), piece_tails, piece_heads, stretch


def _back_from(node: int, before: Any) -> list[int]:
    path = [node]
    while (node := before[node]) >= 0:
        path.append(node)
    return path
