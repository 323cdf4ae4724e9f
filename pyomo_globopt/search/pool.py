"""The open nodes."""

import numpy as np

from ..core.arrays import Bools
from .problem import Nodes


class Pool:
    """Open nodes in arrays with room to grow, in no order: `pop` selects."""

    def __init__(self, nodes: Nodes) -> None:
        self._store = Nodes(*(array.copy() for array in nodes.arrays()))
        self._size = len(nodes)
        self._node_bytes = 8 * int(nodes.data.shape[1] + 5)

    def __len__(self) -> int:
        return self._size

    @property
    def nodes(self) -> Nodes:
        """A view, valid until the pool next changes."""
        return self._store.take(slice(self._size))

    @property
    def bytes(self) -> int:
        return self._size * self._node_bytes

    def push(self, nodes: Nodes) -> None:
        start, end = self._size, self._size + len(nodes)
        if end > len(self._store):
            room = max(end + end // 2, 64)
            grown = Nodes(*(np.empty((room, *a.shape[1:]), a.dtype) for a in nodes.arrays()))
            for target, source in zip(grown.arrays(), self._store.arrays(), strict=True):
                target[:start] = source[:start]
            self._store = grown
        for target, source in zip(self._store.arrays(), nodes.arrays(), strict=True):
            target[start:end] = source
        self._size = end

    def pop(self, count: int, order: str) -> Nodes:
        """Remove and return the first `count` nodes in `order`: best, depth or breadth."""
        size, store = self._size, self._store
        if count >= size:
            self._size = 0
            return store.take(np.arange(size))
        key: np.ndarray = store.bound[:size] if order == "best" else store.serial[:size]
        if order == "depth":
            key = -key
        if count == 1:
            # Among equal bounds the newest node is the nearest to the last warm start.
            ties = np.flatnonzero(key == key.min())
            chosen = ties[[store.serial[ties].argmax()]]
        else:
            chosen = np.sort(np.argpartition(key, count - 1)[:count])
        return self._remove(chosen)

    def remove(self, unwanted: Bools) -> Nodes:
        return self._remove(np.flatnonzero(unwanted))

    def _remove(self, chosen: np.ndarray) -> Nodes:
        """Take out these sorted positions, and fill the holes from the end."""
        taken = self._store.take(chosen)
        self._size = size = self._size - len(chosen)
        stays = np.ones(len(chosen), dtype=bool)
        stays[chosen[chosen >= size] - size] = False
        holes, movers = chosen[chosen < size], size + np.flatnonzero(stays)
        if len(holes):
            for array in self._store.arrays():
                array[holes] = array[movers]
        return taken
