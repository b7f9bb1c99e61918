"""Writes load.csv: the synthetic current of a survey drone, logged every ten seconds for 40 minutes."""

import math
import random
from pathlib import Path


def main() -> None:
    draws = random.Random(1)
    lines = ["time [s],current [A]"]
    for second in range(0, 2401, 10):
        climb = 7.0 * math.exp(-second / 60.0)
        # It turns into the wind at the end of each strip.
        turn = 6.0 if second % 180 == 170 else 0.0
        lines.append(f"{second},{9.0 + climb + turn + draws.gauss(0.0, 0.6):.1f}")
    Path(__file__).with_name("load.csv").write_text("\n".join(lines) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
