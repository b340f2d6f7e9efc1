# How many planets? Time is in days and velocity in m/s. The data are simulated, with two.
title: Zero, one or two planets

data:
  simulate:
    times: {uniform: [0, 200], points: 80}
    noise: 2
    seed: 1
    components:
      - {kind: constant, level: 3}
      - kind: planet
        function: keplerian.py:radial_velocity
        semi_amplitude: 20
        period: 15
        eccentricity: 0.3
        periastron: 0.2
        phase: 0.6
      - kind: planet
        function: keplerian.py:radial_velocity
        semi_amplitude: 7
        period: 62
        eccentricity: 0.2
        periastron: 0.6
        phase: 0.3

noise:
  sigma: {loguniform: [0.1, 100]}

definitions:
  - &star
    kind: constant
    level: {uniform: [-20, 20]}
  - &planet
    kind: planet
    function: keplerian.py:radial_velocity
    semi_amplitude: {uniform: [0, flux_range]}
    period: {loguniform: [5, duration]}
    eccentricity: {uniform: [0, 0.8]}
    periastron: {uniform: [0, 1]}
    phase: {uniform: [0, 1]}

models:
  no_planet:
    components: [*star]
  one_planet:
    components: [*star, *planet]
  two_planets:
    components: [*star, {<<: *planet, repeat: 2}]

# Each call runs Python code, so ask for no more precision than the question needs.
methods:
  mixture: {precision: 0.05}
