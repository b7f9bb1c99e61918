"""The ranges of the benchmark models' inputs, and their constant tables, in SI units."""

import math
from typing import Any

import numpy as np

# One model's code runs on the arrays of three libraries and on Numba's scalars, which share no type.
Array = Any
State = tuple[Array, ...]

DEG = math.pi / 180
RANGES: dict[str, list[tuple[float, float]]] = {
    "transfer": [(180e3, 320e3), (35000e3, 36500e3), (5 * DEG, 30 * DEG), (300, 330), (1100, 1400), (1, 1.05)],
    "link": [
        (450e3, 650e3),
        (8 * DEG, 85 * DEG),
        (8e9, 8.4e9),
        (1.6, 2.4),
        (3.6, 3.8),
        (0.1, 25),
        (120, 220),
        (2e7, 1e8),
    ],
    "budget": [(0.95, 1.25)] * 48,
    "descent": [(7200, 7800), (8 * DEG, 14 * DEG), (250, 400), (6900, 7500)],
    "battery": [(1.6e6, 2.4e6), (520, 760), (350, 520), (1700, 2200)],
    "launcher": [(200, 400), (20000, 24000), (4000, 5000), (700, 900), (6e6, 9e6), (3300, 3600), (250e6, 400e6)],
    "tariff": [(0, 17520 * 3600), (2 * 3600, 30 * 3600), (3e7, 5e7), (0.3, 0.5)],
    "windfarm": [(0, 28), (0, 360 * DEG), (255, 310), (28e6, 36e6)],
    "crack": [(0.3e-3, 3e-3), (60, 160), (2.8, 3.2), (45, 65)],
    "flash": [(345, 365), (350e3, 480e3), (10.3, 10.7)],
    "frame": [(80e6, 120e6)] * 10 + [(2e6, 6e6), (40e3, 90e3)],
    "river": [(0.2, 0.6), (10, 40), (1e-5, 9e-5), (0.5, 2)],
    "compressor": [(0.55, 1.05), (0.25, 1.15), (260, 310)],
    "tracker": [(0.01, 0.2), (1, 9), (0.05, 0.5), (0.5, 1.5)],
    "cable": [(2, 3), (48, 52), (40, 75), (1e-12, 6e-12)],
    "catchment": [(0.15, 0.35), (1, 4), (2e-3, 5e-3), (272, 275), (0.02, 0.2)],
}
ESTIMATE = np.array([2 + i * 7 % 11 * 1.5 for i in range(48)])
MOMENT = ESTIMATE * np.arange(48) * 0.05
# Looking up each day's facts is much faster than converting every sample to `datetime64`.
DAYS = np.arange("2027-01-01", "2029-02-01", dtype="datetime64[D]")
WORKDAY = np.is_busday(DAYS)
SEASON = np.where(np.isin(DAYS.astype("datetime64[M]").astype(int) % 12 + 1, [1, 2, 11, 12]), 1.25, 1.0)
EXPOSURE = np.array([[0.8 + (turbine * 5 + sector * 3) % 11 * 0.025 for sector in range(8)] for turbine in range(12)])
CURVE = 1e3 * np.array(
    [0, 0, 0, 20, 110, 250, 460, 750, 1130, 1600, 2130, 2620, 2900, 2990, *[3000] * 7, 2850, 2600, 2300, 1950, 1600]
)
SLOPE = np.diff(CURVE)
FEED = np.array([0.1, 0.25, 0.3, 0.2, 0.15])
BOILING = np.array([231.0, 272.7, 309.2, 341.9, 371.6])
SPEEDS = 0.5 + 0.6 * (np.arange(12) / 11) ** 0.8
FLOWS = 0.2 + (np.arange(16) / 15) ** 1.3
MAP = 1 + 3 * SPEEDS[:, None] ** 2 * np.exp(-((FLOWS - 0.5 * SPEEDS[:, None]) ** 2))
OMEGA = math.tau * (10e6 + 2e6 * np.arange(100))
YEAR = np.arange(365.0)
RAIN = 0.02 * (np.sin(YEAR * 0.9) * np.sin(YEAR * 0.37)) ** 2
AIR = 279 - 11 * np.cos(YEAR * 0.0172) + 3 * np.sin(YEAR * 0.61)
