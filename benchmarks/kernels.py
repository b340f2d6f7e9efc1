"""The three-flare model with its sum of squares on 601 points: compiled, against NumPy.

    python benchmarks/kernels.py

NumPy gets its best form and its best batch size, and must give the same numbers.
"""

import time
from functools import partial

import numpy as np

from machine import describe_machine
from problems import PROBLEMS

DRAWS = 4096
BATCHES = (8, 16, 32, 64, 256)
REPEATS = 15


def numpy_squares(times, flux, theta, batch):
    """One exponential per flare and point, in place."""
    squares = np.empty(len(theta))
    for first in range(0, len(theta), batch):
        rows = theta[first : first + batch]
        residuals = np.tile(flux, (len(rows), 1))
        for amplitude, peak, rise, decay in rows.T.reshape(3, 4, -1, 1):
            lag = times - peak
            shape = lag * (1 / rise)
            lag *= -1 / decay
            np.exp(np.minimum(shape, lag, out=shape), out=shape)
            shape *= amplitude
            residuals -= shape
        squares[first : first + batch] = np.einsum("ij,ij->i", residuals, residuals)
    return squares


def microseconds_per_call(function):
    best = np.inf
    for _ in range(REPEATS):
        started = time.process_time()
        function()
        best = min(best, time.process_time() - started)
    return 1e6 * best / DRAWS


def main():
    problem = PROBLEMS["flare_as_run/three_flares"][0]()
    theta = problem.target.from_unit(np.random.default_rng(0).random((DRAWS, 12)))
    plain = partial(numpy_squares, problem.time, problem.flux, theta)
    difference = np.abs(problem.target.evaluate(theta).squares / plain(64) - 1).max()
    assert difference < 1e-9, f"the two disagree by {difference:.1e}"
    slow, batch = min((microseconds_per_call(partial(plain, size)), size) for size in BATCHES)
    fast = microseconds_per_call(partial(problem.target.evaluate, theta))
    print(describe_machine())
    print(f"NumPy     {slow:6.2f} µs a call, in batches of {batch}")
    print(f"compiled  {fast:6.2f} µs a call, the likelihood included")
    print(f"ratio     {slow / fast:6.1f}; largest relative difference {difference:.1e}")


if __name__ == "__main__":
    main()
