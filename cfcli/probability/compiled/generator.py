"""Standard normals from Doty-Humphrey's SFC64, the generator that NumPy also ships.

Each sample of a tile has its own generator, so that a tile is filled by vector instructions.
All are seeded through NumPy's SeedSequence from (seed, block), which makes a block's numbers
independent of the other blocks and of who computes it.

`fill_normals` spends two 64-bit words on a pair of normals. The other functions spend two 32-bit
words, from which the same normals can be had roughly in single precision, or exactly in double.
"""

import numpy as np
from numpy.typing import NDArray

from cfcli.graph.arrays import Array, Indices, Singles
from cfcli.graph.compiled import single_elementary
from cfcli.graph.compiled.elementary import bits_of, float_of, normal_pair, normal_radius
from cfcli.graph.compiled.jit import inline, inner, kernel
from cfcli.graph.compiled.lanes import LANES, Lanes, as_bits, load, store, where
from cfcli.graph.compiled.single_elementary import ALL_BUT_THE_SIGN
from cfcli.graph.rounding import EXTREME_SHARE
from cfcli.graph.tape import TILE

State = NDArray[np.uint64]  # the words a, b and c of every generator, then their common counter
# One row for each pair of normals: the radial words of a tile's samples, then their angular words.
Words = NDArray[np.int32]

_EXTREME_WORDS = int(EXTREME_SHARE * 2**31)
# Multiples of 2^32 over the golden ratio are spread as evenly as multiples can be.
_GOLDEN = 0x9E3779B9
_STEPS_AT_ONCE = 4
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
            first[i], second[i] = float_of(np.int64(radial)), float_of(np.int64(angular))
        state[_COUNTER] = counter + np.uint64(2)
        _box_muller(first, second)


@inner
def _box_muller(first: Array, second: Array) -> None:
    """Turn two registers that hold the bits of radial and of angular words into normals."""
    # The processor overlaps two short loops better than it does one long chain of steps.
    for i in range(TILE):
        first[i] = normal_radius(bits_of(first[i]))
    for i in range(TILE):
        first[i], second[i] = normal_pair(first[i], bits_of(second[i]))


@inner
def short_words(state: State, words: Words) -> None:
    """Fill a tile's words. Each generator takes several steps while it is in a register."""
    generators = TILE // _STEPS_AT_ONCE
    for pair in range(words.shape[0]):
        counter, row = state[_COUNTER], words[pair].view(np.uint64)
        for i in range(generators):
            a, b, c = state[i], state[TILE + i], state[2 * TILE + i]
            for step in range(_STEPS_AT_ONCE):
                row[step * generators + i], a, b, c = _step(a, b, c, counter + np.uint64(step))
            state[i], state[TILE + i], state[2 * TILE + i] = a, b, c
        state[_COUNTER] = counter + np.uint64(_STEPS_AT_ONCE)


@inner
def exact_normals(words: Words, registers: Array) -> None:
    """Fill two registers for each row of words with standard normals, in double precision.

    The 31 bits of a radial word would end the tail at 6.7 standard deviations. So 21 more bits
    follow them, which are scrambled from the angular word.
    """
    for pair in range(words.shape[0]):
        first, second = registers[2 * pair], registers[2 * pair + 1]
        for i in range(TILE):
            radial, angular = np.int64(words[pair, i]), np.int64(words[pair, TILE + i])
            uniform = (radial << 21) | ((angular * _GOLDEN & 0xFFFFFFFF) >> 11)
            sector = (angular << 63) | ((radial >> 31 & 1) << 62)
            angle = ((angular + 2**31) << 20) + 2**19
            first[i], second[i] = float_of(uniform), float_of(sector | angle)
        _box_muller(first, second)


@inner
def single_normals(words: Words, registers: Singles, width: int) -> None:
    """Fill the registers as `exact_normals` does: to within `NORMAL_ERROR`, unless extreme."""
    for pair in range(words.shape[0]):
        first, second = 2 * pair, 2 * pair + 1
        for i in range(0, width, LANES):
            store(registers, first, i, single_elementary.radius(load(words, pair, i)))
        for i in range(0, width, LANES):
            radial, angular = load(words, pair, i), load(words, pair, TILE + i)
            x, y = single_elementary.normal_pair(load(registers, first, i), radial, angular)
            store(registers, first, i, x)
            store(registers, second, i, y)


@inner
def mark_extremes(words: Words, marks: Indices) -> None:
    """Set a bit for each sample that has one of the largest or smallest radii; clear the rest.

    `marks` has one number for each group of lanes.
    """
    for group in range(marks.size):
        nearest = _from_the_ends(load(words, 0, group * LANES))
        for pair in range(1, words.shape[0]):
            distance = _from_the_ends(load(words, pair, group * LANES))
            nearest = where(distance < nearest, distance, nearest)
        marks[group] = as_bits(nearest < 2 * _EXTREME_WORDS)


@inline
def _from_the_ends(radial: Lanes) -> Lanes:
    """Shift radial words round their range, so that both its ends come first."""
    return (radial + _EXTREME_WORDS) & ALL_BUT_THE_SIGN
