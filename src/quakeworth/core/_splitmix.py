"""Random bits for kernels. Each is a hash of a key and a counter, so no order or batch can change it."""

import numpy as np

from quakeworth.core._compile import inlined


@inlined
def splitmix(key: np.uint64, counter: int) -> np.uint64:
    """The number at `counter` in the sequence that starts from `key`, by Steele, Lea and Flood's SplitMix64."""
    z = key + np.uint64(counter + 1) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))
