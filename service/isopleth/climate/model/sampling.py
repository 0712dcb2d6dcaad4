"""Choosing a part of the history, where the whole would cost too much."""

import numpy as np

from isopleth.arrays import Ints

_GOLDEN_RATIO = 0.6180339887


def evenly_spread(count: int, wanted: int) -> Ints:
    """Pick up to ``wanted`` numbers of ``range(count)``, in no order, spread evenly but in step with no cycle.

    Steps of the golden ratio do this. Taking every twelfth month, say, would give only Januaries.
    """
    return np.argsort(np.arange(count) * _GOLDEN_RATIO % 1, kind="stable")[:wanted]
