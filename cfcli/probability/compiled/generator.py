"""Standard normals from Doty-Humphrey's SFC64, the generator that NumPy also ships.

Each sample of a tile has its own generator, so that a tile is filled by vector instructions.
All are seeded through NumPy's SeedSequence from (seed, block), which makes a block's numbers
independent of the other blocks and of who computes it.
"""

import numpy as np
from numpy.typing import NDArray

from cfcli.graph.arrays import Array
from cfcli.graph.compiled.elementary import normal_pair
from cfcli.graph.compiled.jit import inline, kernel
from cfcli.graph.tape import TILE

State = NDArray[np.uint64]  # the words a, b and c of every generator, then their common counter

_COUNTER = 3 * TILE
_HASHES = np.cumprod([0x8B51F9DD] + [0x58F38DED] * 2 * (_COUNTER + 1), dtype=np.uint32)
_FROM_POOL = np.arange(_HASHES.size - 1) % 4


def seed_block(seed: int, block: int) -> State:
    """Return the state of the random generators for one block of samples."""
    # SeedSequence.generate_state, for all words at once: its own loop is slow and holds the GIL.
    pool = np.random.SeedSequence(seed, spawn_key=(block,)).pool
    halves = (pool[_FROM_POOL] ^ _HASHES[:-1]) * _HASHES[1:]
    state: State = (halves ^ (halves >> 16)).astype("<u4").view("<u8").astype(np.uint64)
    state[_COUNTER] = 1
    next_words(state, np.empty((12, TILE), np.uint64))  # the author's advice after seeding
    return state


@inline
def _step(
    a: np.uint64, b: np.uint64, c: np.uint64, counter: np.uint64
) -> tuple[np.uint64, np.uint64, np.uint64, np.uint64]:
    word = a + b + counter
    rotated = (c << np.uint64(24)) | (c >> np.uint64(40))
    return word, b ^ (b >> np.uint64(11)), c + (c << np.uint64(3)), rotated + word


@kernel
def next_words(state: State, words: NDArray[np.uint64]) -> None:
    """Fill each row with every generator's next output."""
    for row in range(words.shape[0]):
        counter = state[_COUNTER]
        for i in range(TILE):
            word, a, b, c = _step(state[i], state[TILE + i], state[2 * TILE + i], counter)
            words[row, i], state[i], state[TILE + i], state[2 * TILE + i] = word, a, b, c
        state[_COUNTER] = counter + np.uint64(1)


@kernel
def fill_normals(state: State, registers: Array, rows: int) -> None:
    """Fill the first `rows` registers, rounded up to an even number, with standard normals."""
    for row in range(0, rows, 2):
        counter = state[_COUNTER]
        first, second = registers[row], registers[row + 1]
        for i in range(TILE):
            radial, a, b, c = _step(state[i], state[TILE + i], state[2 * TILE + i], counter)
            angular, a, b, c = _step(a, b, c, counter + np.uint64(1))
            state[i], state[TILE + i], state[2 * TILE + i] = a, b, c
            first[i], second[i] = normal_pair(np.int64(radial), np.int64(angular))
        state[_COUNTER] = counter + np.uint64(2)
