"""One timed run of one sampler. Each peer gets its usual settings and the same compiled likelihood.

The peers also get what atais reads off the model, or finds by probing a bare likelihood: which
phases wrap, and identical components in order, so that they need not find every relabelling.
"""

import gc
import importlib
import signal
import time

import numpy as np
from scipy import stats

from atais.inference.methods import run
from atais.inference.mixture.symmetries import probed_structure
from atais.inference.priors import LogUniform, Normal, Uniform

# The peers take no −inf.
ZERO_LIKELIHOOD = -1e100


class OutOfTime(BaseException):
    """Not an Exception, so that no peer catches it."""


class Likelihood:
    """The target as the peers call it, with the time spent inside it."""

    def __init__(self, target):
        self.target, self.seconds = target, 0.0
        self.logarithmic = np.flatnonzero([isinstance(p, LogUniform) for p in target.priors])
        self.others = [
            j
            for j, prior in enumerate(target.priors)
            if not isinstance(prior, Uniform | LogUniform)
        ]
        bounds = np.array([prior.support() for prior in target.priors])
        bounds[self.others] = 0.0
        bounds[self.logarithmic] = np.log(bounds[self.logarithmic])
        self.low, self.width = bounds[:, 0], bounds[:, 1] - bounds[:, 0]
        structure = target.structure if target.least_squares else probed_structure(target)
        self.keys = [[block[t.key] for block in t.blocks] for t in structure.exchangeable]
        self.wrapping = list(structure.wrapping)

    def transform(self, unit):
        """From the unit cube to the parameters, for one point or many."""
        for keys in self.keys:
            # Sorted uniforms, one to one, which leaves the evidence as it is.
            unit = np.array(unit)
            powers = 1 / np.arange(len(keys), 0, -1)
            unit[..., keys] = 1 - np.cumprod((1 - unit[..., keys]) ** powers, axis=-1)
        theta = self.low + self.width * unit
        if len(self.logarithmic):
            theta[..., self.logarithmic] = np.exp(theta[..., self.logarithmic])
        for j in self.others:
            theta[..., j] = self.target.priors[j].ppf(unit[..., j])
        return theta

    def many(self, theta):
        started = time.perf_counter()
        values = self.target.log_likelihood(theta)
        self.seconds += time.perf_counter() - started
        return np.maximum(values, ZERO_LIKELIHOOD)

    def one(self, theta):
        return self.many(theta[None])[0]


def atais(likelihood, seed, precision=0.02):
    result = run(likelihood.target, seed=seed, precision=precision)
    return {"log_z": result.log_z, "quoted_error": result.log_z_error, "reliable": result.reliable}


def atais_precise(likelihood, seed):
    """The error that nautilus reaches by default."""
    return atais(likelihood, seed, precision=0.01)


def ultranest(likelihood, seed, sliced=False):
    from ultranest import ReactiveNestedSampler, stepsampler

    np.random.seed(seed)
    target = likelihood.target
    sampler = ReactiveNestedSampler(
        list(target.names),
        likelihood.many,
        likelihood.transform,
        vectorized=True,
        wrapped_params=[index in likelihood.wrapping for index in range(target.dimension)],
    )
    if sliced:
        sampler.stepsampler = stepsampler.SliceSampler(
            nsteps=2 * target.dimension,
            generate_direction=stepsampler.generate_mixture_random_direction,
        )
    found = sampler.run(min_num_live_points=400, show_status=False, viz_callback=False)
    return {"log_z": found["logz"], "quoted_error": found["logzerr"]}


def ultranest_slice(likelihood, seed):
    return ultranest(likelihood, seed, sliced=True)


def dynesty(likelihood, seed):
    from dynesty import NestedSampler

    sampler = NestedSampler(
        likelihood.one,
        likelihood.transform,
        likelihood.target.dimension,
        periodic=likelihood.wrapping or None,
        rstate=np.random.default_rng(seed),
    )
    sampler.run_nested(print_progress=False)
    return {"log_z": sampler.results.logz[-1], "quoted_error": sampler.results.logzerr[-1]}


def nautilus(likelihood, seed):
    from nautilus import Sampler

    sampler = Sampler(
        likelihood.transform,
        likelihood.many,
        n_dim=likelihood.target.dimension,
        periodic=np.array(likelihood.wrapping) if likelihood.wrapping else None,
        vectorized=True,
        seed=seed,
    )
    sampler.run()
    return {"log_z": sampler.log_z, "quoted_error": sampler.n_eff**-0.5}


def _frozen(prior):
    """The same prior as a SciPy distribution."""
    if isinstance(prior, Uniform):
        return stats.uniform(prior.low, prior.high - prior.low)
    if isinstance(prior, LogUniform):
        return stats.loguniform(prior.low, prior.high)
    return stats.norm(prior.mean, prior.sd) if isinstance(prior, Normal) else prior


def pocomc(likelihood, seed):
    """It takes the priors themselves, and so has every order of identical components."""
    from pocomc import Prior, Sampler

    sampler = Sampler(
        Prior([*map(_frozen, likelihood.target.priors)]),
        likelihood.many,
        vectorize=True,
        periodic=likelihood.wrapping or None,
        random_state=seed,
    )
    sampler.run(progress=False)
    log_z, error = sampler.evidence()
    return {"log_z": log_z, "quoted_error": error}


# name -> the function, and the module to import before the clock starts
SAMPLERS = {
    "atais": (atais, "atais.inference.mixture.sampler"),
    "atais_precise": (atais_precise, "atais.inference.mixture.sampler"),
    "ultranest": (ultranest, "ultranest.stepsampler"),
    "ultranest_slice": (ultranest_slice, "ultranest.stepsampler"),
    "dynesty": (dynesty, "dynesty"),
    "nautilus": (nautilus, "nautilus"),
    "pocomc": (pocomc, "pocomc"),
}


def timed_run(problem, sampler, seed, limit):
    """Seconds, calls and ln Z; or `finished: false` after `limit` CPU seconds."""
    from atais.analysis.spec.problem import compile_kernels

    function, module = SAMPLERS[sampler]
    importlib.import_module(module)
    compile_kernels()
    likelihood = Likelihood(problem.target)
    likelihood.many(likelihood.transform(np.full((1, problem.target.dimension), 0.5)))
    first_call, likelihood.seconds = problem.target.evaluations, 0.0

    # Imports leave a full collection due, which would add up to 0.1 s to whichever run met it.
    gc.collect()

    def stop(*_):
        raise OutOfTime

    signal.signal(signal.SIGPROF, stop)
    cpu, wall = time.process_time(), time.perf_counter()
    try:
        signal.setitimer(signal.ITIMER_PROF, limit, 1)
        found = {"finished": True, **function(likelihood, seed)}
    except OutOfTime:
        found = {"finished": False}
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
    cpu, wall = time.process_time() - cpu, time.perf_counter() - wall
    return found | {
        "cpu_seconds": cpu,
        "wall_seconds": wall,
        "calls": problem.target.evaluations - first_call,
        "share_in_likelihood": likelihood.seconds / wall if likelihood.seconds else None,
    }
