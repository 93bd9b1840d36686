"""Random numbers whose whole state is one array cell, so that kernels repeat exactly and share nothing."""

import numpy as np

from cartonist.compiler.jit import helper


def new_stream(seed: int) -> np.ndarray:
    return np.array([seed % 2**64], np.uint64)


@helper
def scramble(value: np.uint64) -> np.uint64:
    """The SplitMix64 finaliser."""
    value = (value ^ (value >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    value = (value ^ (value >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return value ^ (value >> np.uint64(31))


@helper
def uniform(stream: np.ndarray) -> float:
    """A float in [0, 1)."""
    stream[0] += np.uint64(0x9E3779B97F4A7C15)
    return float(scramble(stream[0]) >> np.uint64(11)) * 2.0**-53


@helper
def below(stream: np.ndarray, count: int) -> int:
    """An int in [0, count)."""
    return int(uniform(stream) * count)
