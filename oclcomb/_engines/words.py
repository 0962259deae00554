"""Ranks as the kernels see them: rows of 64-bit words, least significant first."""

from collections.abc import Sequence
from itertools import repeat
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from oclcomb._runtime import DeviceArray

Words: TypeAlias = NDArray[np.uint64]
# Python ints, words, or (for ranks of one word) a 1-D array on the device.
Ranks: TypeAlias = Sequence[int] | Words | DeviceArray


def width_of(value: int) -> int:
    return max(-(-value.bit_length() // 64), 1)


def pack(values: Sequence[int], words: int) -> Words:
    if words == 1:
        if isinstance(values, range) and values:
            steps = np.arange(len(values), dtype=np.uint64) * np.uint64(values.step % 2**64)
            return (steps + np.uint64(values.start))[:, None]
        return np.fromiter(values, np.uint64, len(values))[:, None]
    raw = map(int.to_bytes, values, repeat(8 * words), repeat("little"))  # type: ignore[arg-type]
    return np.fromiter(raw, f"V{8 * words}", len(values)).view(np.uint64).reshape(-1, words)


def unpack(packed: Words) -> list[int]:
    if packed.shape[1] == 1:
        return packed[:, 0].tolist()  # type: ignore[no-any-return]
    raw = np.ascontiguousarray(packed).view(f"V{8 * packed.shape[1]}")[:, 0].tolist()
    return list(map(int.from_bytes, raw, repeat("little")))  # type: ignore[arg-type]


def for_device(ranks: Ranks, words: int) -> Words | DeviceArray:
    if isinstance(ranks, DeviceArray):
        return ranks
    if not isinstance(ranks, np.ndarray):
        return pack(ranks, words)
    missing = words - ranks.shape[1]
    return np.pad(ranks, ((0, 0), (0, missing))) if missing else ranks


def for_host(ranks: Ranks) -> Sequence[int]:
    if isinstance(ranks, DeviceArray):
        return ranks.get().tolist()  # type: ignore[no-any-return]
    return unpack(ranks) if isinstance(ranks, np.ndarray) else ranks
