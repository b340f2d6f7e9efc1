"""CPU seconds of the verdict on 300-point flares, beside one white-noise fit as a yardstick.

    python benchmarks/verdict_time.py [--flares 12]

The flares are the calibration's, with and without a QPP, that happen to have about 300 points.
"""

import argparse
import time
from itertools import count, islice

import numpy as np
from threadpoolctl import threadpool_limits

from atais.analysis.calibration.simulate import simulate
from atais.analysis.problem import compile_kernels
from atais.analysis.qpp import judge
from atais.inference.methods import run
from machine import describe_machine
from problems import THREE_FLARES, flare_as_run

FEWEST_POINTS = 290


def seconds(function, *arguments):
    started = time.process_time()
    function(*arguments)
    return time.process_time() - started


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--flares", type=int, default=12, help="of each set")
    flares = parser.parse_args().flares
    compile_kernels()
    yardstick = seconds(run, flare_as_run(THREE_FLARES).target)
    print(describe_machine(), f"three flares under white noise: {yardstick:.2f} s", sep="\n")
    for name in ("null", "injection"):
        curves = (simulate(name, index)[:2] for index in count())
        chosen = islice((curve for curve in curves if len(curve[0]) >= FEWEST_POINTS), flares)
        taken = [seconds(judge, *curve) for curve in chosen]
        median = np.median(taken)
        print(
            f"{name}: median {median:.1f} s ({median / yardstick:.0f} times), "
            f"longest {max(taken):.1f} s"
        )


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
