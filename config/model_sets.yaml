# Sets of models for the flare sheet's `models` column. A set is a spec with no data of its own, so
# its bounds are given relative to each row's window and flux. The set `qpp` is built in.

# How many flares are there? White noise, and a constant baseline.
flares:
  data: {time_unit: min, normalise: relative}
  noise:
    sigma: {loguniform: [0.0001 * peak_flux, peak_flux]}
  models:
    one_flare:
      title: One flare
      components:
        - &baseline
          kind: constant
          level: {uniform: [-0.5 * peak_flux, 0.5 * peak_flux]}
        - &flare
          kind: flare
          amplitude: {uniform: [0, 2 * peak_flux]}
          peak: {uniform: [start, end]}
          rise: {loguniform: [cadence / 4, duration]}
          decay: {loguniform: [cadence / 4, duration]}
    two_flares:
      title: Two flares
      components: [*baseline, {<<: *flare, repeat: 2}]
    three_flares:
      title: Three flares
      components: [*baseline, {<<: *flare, repeat: 3}]

# Which template fits a single flare best?
shapes:
  data: {time_unit: min, normalise: relative}
  noise:
    sigma: {loguniform: [0.0001 * peak_flux, peak_flux]}
  models:
    exponential:
      title: Exponential rise and decay
      components: [*baseline, *flare]
    gaussian_rise:
      title: Gaussian rise, exponential decay
      components: [*baseline, {<<: *flare, kind: gaussian_rise_flare}]
    davenport:
      title: Davenport et al. (2014)
      components:
        - *baseline
        - &template
          kind: davenport_flare
          amplitude: {uniform: [0, 2 * peak_flux]}
          peak: {uniform: [start, end]}
          width: {loguniform: [cadence / 4, duration]}
    mendoza:
      title: Tovar Mendoza et al. (2022)
      components: [*baseline, {<<: *template, kind: mendoza_flare}]
