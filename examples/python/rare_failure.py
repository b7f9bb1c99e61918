"""Counts a failure that happens once in 10^8 parts, on a Dask cluster, and checks the rate.

    python examples/python/rare_failure.py                      # 10^10 samples on this machine
    python examples/python/rare_failure.py --samples 1e13 --scheduler tcp://HOST:8786

Strength and stress are both normal, so the margin is too, and its failure rate is known exactly.
"""

import argparse
import math
from pathlib import Path

from distributed import Client

import graphcal_jit

# The mean stress in MPa that gives a rate of 1e-8.
STRESS = 259.7


def exact_rate(stress: float) -> float:
    reliability_index = (400.0 - stress) / math.hypot(20.0, 15.0)
    return math.erfc(reliability_index / math.sqrt(2.0)) / 2.0


def study(client: Client, samples: int, stress: float) -> tuple[float, float]:
    """Prints the failure rate, and returns its 95 % interval."""
    model = graphcal_jit.load(Path(__file__).with_suffix(".gcl"))
    law = f"normal(mean: {stress} MPa, sd: 15.0 MPa)"
    result = model.sample(samples, vary={"stress": law}, quantiles=[], client=client)
    holds = result.assertions["holds"]
    low, high = holds.interval
    print(f"{holds.failed:,} of {samples:,} parts failed")
    print(f"rate   {holds.fail_rate:.3g} (95 % interval {low:.3g} to {high:.3g})")
    print(f"exact  {exact_rate(stress):.3g}")
    return low, high


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--samples", type=float, default=1e10)
    parser.add_argument("--stress", type=float, default=STRESS, help="the mean stress in MPa")
    parser.add_argument("--scheduler", help="its address; without one, a local cluster is started")
    arguments = parser.parse_args()
    with Client(arguments.scheduler) as client:
        study(client, int(arguments.samples), arguments.stress)


if __name__ == "__main__":
    main()
