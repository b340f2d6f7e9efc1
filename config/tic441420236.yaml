# A real flare with two peaks, seen by TESS every 20 s. Every model here assumes white noise; the
# verdict on the same flare (config/flares.csv) allows for red noise.
title: TIC 441420236, a real flare with two peaks
definitions:
  baseline: &baseline
    kind: constant
    level: {uniform: [-0.2 * peak_flux, 0.2 * peak_flux]}
  flare: &flare
    kind: flare
    amplitude: {uniform: [0, 2 * peak_flux]}
    peak: {uniform: [start, end]}
    rise: {loguniform: [cadence / 2, duration]}
    decay: {loguniform: [cadence / 2, duration]}
  oscillation: &oscillation
    kind: damped_oscillation
    amplitude: {uniform: [0, peak_flux]}
    period: {loguniform: [4 * cadence, duration / 3]}
    start: {uniform: [start, end]}
    damping: {loguniform: [4 * cadence, duration]}
data:
  file: ../data/tic441420236_two_peaks.csv
  file_time_unit: d
  window: [2037.65, 2037.77]
  time_unit: min
  normalise: relative
noise:
  sigma: {loguniform: [0.001 * peak_flux, peak_flux]}
models:
  one_flare:
    title: One flare
    components: [*baseline, *flare]
  two_flares:
    title: Two flares
    components: [*baseline, {<<: *flare, repeat: 2}]
  three_flares:
    title: Three flares
    components: [*baseline, {<<: *flare, repeat: 3}]
  one_flare_oscillation:
    title: One flare with an oscillation
    components: [*baseline, *flare, *oscillation]
  two_flares_oscillation:
    title: Two flares with an oscillation
    components: [*baseline, {<<: *flare, repeat: 2}, *oscillation]
