"""A planet's pull on its star, as a component for atais."""

import numpy as np

# Newton's error is the square of its last step, so the anomaly ends up good to about 1e-10.
LAST_STEP = 1e-5
MAX_STEPS = 50


def radial_velocity(time, semi_amplitude, period, eccentricity, periastron, phase):
    """K (cos(ν + ω) + e cos ω) for the true anomaly ν.

    `periastron` is ω, and `phase` is the mean longitude at time 0, both in turns. Unlike the time
    of periastron, the mean longitude stays well defined as the orbit becomes circular.
    """
    mean_anomaly = 2 * np.pi * ((time / period + phase - periastron) % 1)
    anomaly = eccentric_anomaly(mean_anomaly, eccentricity)
    cosine, omega = np.cos(anomaly), 2 * np.pi * periastron
    root = np.sqrt(1 - eccentricity**2)
    along = root * np.cos(omega) * cosine - np.sin(omega) * np.sin(anomaly)
    return semi_amplitude * root * along / (1 - eccentricity * cosine)


def eccentric_anomaly(mean_anomaly, eccentricity):
    """Solve Kepler's equation, E − e sin E = M, by Newton's method from Danby's start."""
    anomaly = mean_anomaly + np.copysign(0.85 * eccentricity, np.pi - mean_anomaly)
    for _ in range(MAX_STEPS):
        step = anomaly - eccentricity * np.sin(anomaly) - mean_anomaly
        step /= 1 - eccentricity * np.cos(anomaly)
        anomaly -= step
        if step @ step < LAST_STEP**2:
            break
    return anomaly
