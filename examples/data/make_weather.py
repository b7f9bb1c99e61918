"""Writes weather.csv: a synthetic year of hourly air temperatures for a cool, maritime site."""

import math
import random
from pathlib import Path

HOURS = 8760


def main() -> None:
    draws = random.Random(1)
    spell, lines = 0.0, ["air [°C]"]
    for hour in range(HOURS):
        season = -8.5 * math.cos(2 * math.pi * (hour - 480) / HOURS)
        day = -3.0 * math.cos(2 * math.pi * (hour % 24 - 3) / 24)
        # Warm and cold spells last for some days.
        spell = 0.99 * spell + draws.gauss(0.0, 0.45)
        lines.append(f"{round(8.0 + season + day + spell, 1) + 0.0:g}")
    Path(__file__).with_name("weather.csv").write_text("\n".join(lines) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
