"""The paper's method as its listings state it: dense, obvious and slow."""

import numpy as np
from records import spline_columns
from scipy.optimize import least_squares


def basis(t, omega, count, spline):
    """B = [Bp, Bs]: cosine and sine of each harmonic, then the spline."""
    return np.column_stack(
        [*(f(k * omega * t) for k in range(1, count + 1) for f in (np.cos, np.sin)), spline]
    )


def residual(columns, y):
    return y - columns @ np.linalg.lstsq(columns, y)[0]


def fit(t, y, count, knots, degree, **tolerances):
    """Omega, the coefficients and their covariance, for evenly spaced `t`.

    The start is the FFT peak of the spline's residual, and the solver is given the norm.
    """
    spline = spline_columns(t, knots, degree)
    peak = np.abs(np.fft.rfft(residual(spline, y))).argmax()
    start = 2 * np.pi * np.fft.rfftfreq(len(t), t[1] - t[0])[peak]

    def cost(omega):
        return np.linalg.norm(residual(basis(t, omega[0], count, spline), y))

    omega = least_squares(cost, start, **tolerances).x[0]
    columns = basis(t, omega, count, spline)
    inverse = np.linalg.pinv(columns)
    variance = np.sum(residual(columns, y) ** 2) / (len(t) - columns.shape[1] - 1)
    return omega, inverse @ y, variance * inverse @ inverse.T
