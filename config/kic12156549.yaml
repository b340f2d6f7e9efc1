# Section 7.2 of the paper. It takes the event and most priors from Pascoe et al. (2020), and does
# not repeat them. Neither that article nor the star's fluxes were to hand when this was written,
# so whatever is marked "assumed" is unconfirmed.
title: KIC 12156549
data:
  # Assumed: the file and the window, inferred from flare catalogues (peaks at BKJD 514.197 and
  # 514.378; the runner-up is at 454.92). The report plots the month with the window marked.
  # Without a network, put kplr012156549-2010174090439_slc.fits into data/.
  archive: {target: KIC 12156549, mission: Kepler, quarter: 5, month: 3, cadence: short}
  window: [514.15, 514.57]
  time_unit: min   # assumed: about 600 minutes in all, which fits the paper's priors
  normalise: peak  # assumed: the paper does not state its flux scale
noise:
  sigma: {loguniform: [0.001, 10]}
methods:
  # The paper's N and T.
  atais: {samples: 100000, iterations: 10, initial_sd: prior, clip: true}
models:
  # Assumed for every flare: a peak anywhere in the window, up to twice the highest flux, and
  # time scales up to the window's length.
  two_flares:
    title: Two flares
    components:
      - kind: flare
        repeat: 2
        amplitude: {uniform: [0, 2]}
        peak: {uniform: [start, end]}
        rise: {uniform: [0, duration]}
        decay: {uniform: [0, duration]}
  four_flares:
    title: Four flares (M4)
    components:
      - kind: flare
        repeat: 4
        amplitude: {uniform: [0, 2]}
        peak: {uniform: [start, end]}
        rise: {uniform: [0, duration]}
        decay: {uniform: [0, duration]}
  oscillation:
    title: Two flares + oscillation (M5)
    components:
      - kind: flare
        repeat: 2
        amplitude: {uniform: [0, 2]}
        peak: {uniform: [start, end]}
        rise: {uniform: [0, duration]}
        decay: {uniform: [0, duration]}
      # The paper's priors. It counts 15 parameters and lists 14: the phase is assumed to be the
      # last, and the envelope to be 1 at the start and 0 at the end. A middle knot before the
      # start still shapes the envelope, so no part of the prior is cut away.
      - kind: spline_oscillation
        amplitude: {uniform: [0, 400]}
        start: {uniform: [200, 400]}
        period: {uniform: [0, 400]}
        phase: {uniform: [0, 1]}
        knot_time: {uniform: [0, 400]}
        knot_value: {uniform: [0, 10]}
        end: {uniform: [400, 600]}
