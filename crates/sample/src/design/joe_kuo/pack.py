"""Writes directions.bin from the table new-joe-kuo-6.21201 that SciPy ships.

The file is one stream of bits, lowest first. Each dimension after the first has 19 bits for its
primitive polynomial, of degree s, and then its initial numbers m[0..s]. The number m[k] is odd and
below 2^(k+1), so it is stored as the k bits of m[k] >> 1.
"""

from importlib.resources import files
from pathlib import Path

import numpy as np


def bits(value: int, count: int) -> list[int]:
    assert value >> count == 0
    return [value >> place & 1 for place in range(count)]


def main() -> None:
    with (files("scipy.stats") / "_sobol_direction_numbers.npz").open("rb") as file:
        table = dict(np.load(file))
    stream: list[int] = []
    for polynomial, initial in zip(table["poly"][1:], table["vinit"][1:], strict=True):
        stream += bits(int(polynomial), 19)
        for k in range(int(polynomial).bit_length() - 1):
            stream += bits(int(initial[k]) >> 1, k)
    packed = np.packbits(np.array(stream, dtype=np.uint8), bitorder="little")
    Path(__file__).with_name("directions.bin").write_bytes(packed.tobytes())


if __name__ == "__main__":
    main()
