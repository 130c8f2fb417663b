"""Tones that move, against a dense twin: SciPy's splines, and derivatives by differences.

The twin is given what the data chose: the knots, the spreads and the noise's filter. It finds the
optimum and the covariance for itself.
"""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.interpolate import BSpline
from scipy.signal import lfilter
from scipy.stats import t as student

from sinetrend import Harmonics, Spline, fit, load
from sinetrend._result.fit import outcome_of
from sinetrend._solve import moving, penalty

CLOSE = 0.01
"""For errors. The penalties are weighted with a variance that has settled to 2 %."""


def record(drift, envelope, sign, noise):
    """Two harmonics on a trend. A `sign` of 0 makes it real."""
    rng, t = np.random.default_rng(1), np.arange(400) / 40
    t += rng.uniform(0, 0.022, len(t)) * (noise == "uneven")
    errors = rng.normal(0, 0.1, (len(t), 2)) @ [1, 1j]
    sigma = 1 + t / 5 if noise == "sigma" else None
    errors = errors * sigma if noise == "sigma" else lfilter([1], [1, -0.7], errors)
    angle = 2 * np.pi * (4.3 * t + drift * 0.5 * np.sin(t / 1.5))
    size = {"steady": 1, "smooth": 1 + 0.4 * np.sin(t / 1.2), "decay": 2 * np.exp(-0.15 * t)}
    tone = size[envelope] * (np.exp(1j * (angle + 0.4)) + 0.4 * np.exp(1j * (2 * angle - 1)))
    y = 7 * ((tone.conj() if sign < 0 else tone) + (2 + 1j) * np.sin(t / 3) + errors)
    return t, y if sign else y.real, sigma


def functions(basis):
    degree = basis.width - 1
    return BSpline(np.pad(basis.knots, degree, "edge"), np.eye(basis.size), degree)


def roughness(basis):
    """The highest derivative on each span, in units of its prior's deviation."""
    assert not basis.inserted
    knots, degree, length = basis.knots, basis.width - 1, np.ptp(basis.knots)
    rows = functions(basis)((knots[1:] + knots[:-1]) / 2, degree) * length**degree
    return rows * np.sqrt(np.diff(knots) / length)[:, None] / basis.spread[0]


def broad_prior(basis, size, is_trend):
    """What has no penalty, in units of its prior's deviation.

    That is the lower derivatives at the start; and on given knots, the highest on each span.
    """
    knots, degree = basis.knots, basis.width - 1
    if basis.spread is None:
        halves = np.diff(knots)[:, None] / 2
        lower = [functions(basis)(knots[0], k) * halves[0] ** k for k in range(degree)]
        highest = functions(basis)(knots[:-1] + halves[:, 0], degree) * halves**degree
        return np.vstack((*lower, highest)) / size
    orders = np.arange(0 if is_trend else 1, degree)
    variances = size**2 * penalty._STEEPER**orders
    if not is_trend and basis.size > penalty._FINE:
        variances += basis.spread[0] ** 2
    rows = [functions(basis)(knots[0], k) * np.ptp(knots) ** k for k in orders]
    return rows / np.sqrt(variances)[:, None]


def derivative(function, p, step=1e-6):
    columns = [function(p + h) - function(p - h) for h in step * np.eye(len(p))]
    return np.stack(columns, axis=-1) / (2 * step)


class Twin:
    """The model as plain functions of one vector of parameters."""

    def __init__(self, t, y, result):
        solution = outcome_of(result).solution
        self.t, self.y, self.scale = t, y, solution.samples.scale
        self.wave = wave = solution.waves[0]
        assert not wave.departures
        self.is_complex, self.deviation = np.iscomplexobj(y), np.sqrt(solution.variance)
        splines = dict(zip("iq"[: 1 + self.is_complex], solution.model.real_splines, strict=False))
        splines |= {name: s for name in ("phase", "envelope") if (s := getattr(wave, name))}
        values = {name: spline.coefficients for name, spline in splines.items()}
        values |= {"harmonics": wave.coefficients, "frequency": [wave.frequency] * wave.free}
        values["decay"] = [] if wave.decay is None else [wave.decay]
        cuts = np.cumsum([len(each) for each in values.values()])
        self.at = dict(zip(values, np.split(np.arange(cuts[-1]), cuts[:-1]), strict=True))
        self.columns = {name: functions(s.basis)(t) for name, s in splines.items()}
        self.slopes = wave.phase and functions(wave.phase.basis)(t, 1)

        noise, self.filter = solution.noise, np.eye(len(t))
        if noise.memory:
            taps = noise.filters[noise.choice]
            self.filter = sum(np.diag(taps[k:, k], -k) for k in range(noise.memory + 1))
        self.filter = self.filter * (noise.weights if noise.weights.size else 1)
        self.filter = self.filter * (noise.gains[:, None] if noise.gains.size else 1)

        eye = np.eye(cuts[-1])
        sizes = penalty._sizes(solution.model, solution.samples.extent, solution.samples.span)
        sizes = np.r_[sizes[:1].repeat(self.is_complex), sizes]
        self.rough = np.vstack(
            [eye[:0]]
            + [roughness(s.basis) @ eye[self.at[n]] for n, s in splines.items() if s.basis.spread]
        )
        broad = [
            broad_prior(spline.basis, size, name in ("i", "q")) @ eye[self.at[name]]
            for (name, spline), size in zip(splines.items(), sizes, strict=True)
        ]
        self.solve(np.concatenate(list(values.values())), np.vstack(broad))

    def solve(self, p, broad):
        """The harmonics already hold the phase's constant and the envelope's scale.

        So one coefficient of each curve is held: the one that has no reason to be at its optimum.
        The broad prior narrows the covariance, but does not move the optimum.
        """
        pull, free = np.abs(self.misfit(p) @ derivative(self.misfit, p)), np.ones(len(p), bool)
        for rows in (self.at[name] for name in ("phase", "envelope") if name in self.at):
            free[rows[pull[rows].argmax()]] = False
        for _ in range(2):
            jacobian = derivative(self.misfit, p)
            p[free] -= np.linalg.lstsq(jacobian[:, free], self.misfit(p))[0]
        inverse = np.linalg.pinv(np.vstack((jacobian, broad))[:, free])
        self.p, self.root = p, np.eye(len(p))[:, free] @ np.linalg.qr(inverse.T, "r").T
        data = len(self.parts(self.y))
        self.dof = data - np.sum((jacobian[:data] @ self.root) ** 2)

    def parts(self, values):
        return np.r_[values.real, values.imag] if self.is_complex else values.real

    def curve(self, p, name):
        return self.columns[name] @ p[self.at[name]] if name in self.at else 0.0

    def carrier(self, p):
        return p[self.at["frequency"]].sum() if self.wave.free else self.wave.frequency

    def harmonics(self, p):
        x, (cosines, sines) = self.t - self.wave.origin, p[self.at["harmonics"]].reshape(-1, 2).T
        size = np.exp(-p[self.at["decay"]].sum() * x)
        size = self.curve(p, "envelope") if self.wave.envelope else size
        turns = np.outer(self.carrier(p) * x + self.curve(p, "phase"), (1, 2))
        values = self.scale * size[:, None] * (cosines - 1j * sines) * np.exp(2j * np.pi * turns)
        return values if self.wave.sign > 0 else values.conj()

    def trend(self, p):
        return self.scale * (self.curve(p, "i") + 1j * self.curve(p, "q"))

    def periodic(self, p):
        return self.harmonics(p).sum(axis=1)

    def model(self, p):
        return self.trend(p) + self.periodic(p)

    def frequency(self, p):
        change = self.slopes @ p[self.at["phase"]] if self.wave.phase else 0 * self.t
        return self.wave.sign * (self.carrier(p) + change)

    def mean_frequency(self, p):
        ahead = self.curve(p, "phase") + 0 * self.t
        return self.wave.sign * (self.carrier(p) + (ahead[-1] - ahead[0]) / np.ptp(self.t))

    def amplitude(self, p):
        return np.abs(self.harmonics(p)[:, 0])

    def amplitudes(self, p):
        sizes = np.abs(self.harmonics(p))
        return np.sqrt(np.mean(sizes**2, axis=0)) if self.wave.envelope else sizes[0]

    def phases(self, p):
        return np.angle(self.harmonics(p)[0])

    def misfit(self, p):
        errors = self.parts(self.y - self.model(p)).reshape(-1, len(self.t)) @ self.filter.T
        return np.r_[errors.ravel() / self.scale / self.deviation, self.rough @ p]

    def error(self, function):
        return np.linalg.norm(derivative(function, self.p) @ self.root, axis=-1)


CASES = [
    (True, "steady", 1, "sigma"),
    (True, "steady", -1, "coloured"),
    (False, "smooth", 1, "uneven"),
    (False, "smooth", -1, "sigma"),
    (True, "smooth", -1, "uneven"),
    (False, "decay", -1, "coloured"),
    (False, "decay", 0, "sigma"),
    (True, "decay", 1, "uneven"),
]


@pytest.fixture(scope="module", params=CASES, ids=lambda case: "-".join(map(str, case)))
def pair(request):
    drift, envelope, _, noise = request.param
    t, y, sigma = record(*request.param)
    trend = Spline() if noise == "coloured" else Spline(4)
    result = fit(t, y, Harmonics(2, drift=drift, envelope=envelope), trend, sigma=sigma)
    assert (outcome_of(result).solution.noise.memory > 0) == (noise != "sigma")
    return result, Twin(t, y, result)


def near(twin):
    """In standard errors: the step that the descent may leave untaken."""
    return np.sqrt(moving.FINE * (2 + len(twin.p) / 2))


def test_the_single_numbers(pair):
    result, twin = pair
    numbers = {"frequency": twin.mean_frequency, "amplitudes": twin.amplitudes}
    numbers["phases"] = twin.phases
    if result.envelope == "decay":

        def rate(p):
            return p[twin.at["decay"]].sum()

        def ratio(p):
            return rate(p) / np.hypot(rate(p), 2 * np.pi * twin.mean_frequency(p))

        numbers |= {"decay_rate": rate, "time_constant": lambda p: 1 / rate(p)}
        numbers |= {"damping_ratio": ratio, "quality_factor": lambda p: 0.5 / ratio(p)}
    for name, function in numbers.items():
        error = twin.error(function)
        assert np.all(np.abs(getattr(result, name) - function(twin.p)) < near(twin) * error), name
        assert_allclose(getattr(result.stderr, name), error, rtol=CLOSE, err_msg=name)
    assert result.dof == pytest.approx(twin.dof, abs=1)


@pytest.mark.parametrize("of", ["model", "trend", "periodic", "frequency", "amplitude"])
def test_the_bands(pair, of):
    result, twin = pair
    parts = np.real if of in ("frequency", "amplitude") else twin.parts
    lower, upper = map(parts, result.confidence_band(of=of))
    error = twin.error(lambda p: parts(getattr(twin, of)(p)))
    assert np.all(
        np.abs((lower + upper) / 2 - parts(getattr(twin, of)(twin.p))) < near(twin) * error
    )
    if of in ("model", "trend"):  # the slow noise that the trend took is no parameter of the twin
        outcome = outcome_of(result)
        error = np.sqrt(error**2 + outcome.slow_noise * outcome.scale**2)
    assert_allclose((upper - lower) / 2, student.ppf(0.975, twin.dof) * error, rtol=CLOSE)


def test_the_phase_curve(pair):
    result, twin = pair
    fundamental = twin.harmonics(twin.p)[:, 0]
    error = twin.error(lambda p: np.angle(twin.harmonics(p)[:, 0] / fundamental))
    assert np.all(np.abs(result.phase_at() - np.unwrap(np.angle(fundamental))) < near(twin) * error)


def test_the_prediction_band(pair):
    result, twin = pair
    weights = outcome_of(result).solution.samples.weights
    weights = np.tile(weights, 1 + twin.is_complex) if weights.size else 1.0
    squares = np.sum((weights * twin.parts(twin.y - twin.model(twin.p))) ** 2)
    error = np.hypot(
        np.sqrt(squares / twin.dof) / weights, twin.error(lambda p: twin.parts(twin.model(p)))
    )
    lower, upper = map(twin.parts, result.prediction_band())
    assert_allclose((upper - lower) / 2, student.ppf(0.975, twin.dof) * error, rtol=CLOSE)


@pytest.mark.parametrize("case", [case for case in CASES if case[:2] == (False, "decay")], ids=str)
def test_the_covariance_of_a_decay_follows_its_names(case):
    t, y, sigma = record(*case)
    result = fit(t, y, Harmonics(2, envelope="decay"), Spline(4), sigma=sigma)
    twin = Twin(t, y, result)

    def by_name(p):
        first, second = twin.harmonics(p)[0]
        named = {"cos1": first.real, "sin1": -first.imag, "cos2": second.real, "sin2": -second.imag}
        named |= {"frequency": twin.mean_frequency(p), "decay_rate": p[twin.at["decay"]].sum()}
        for part, ending in (
            {"i": ".real", "q": ".imag"} if twin.is_complex else {"i": ""}
        ).items():
            for k, value in enumerate(twin.scale * p[twin.at[part]]):
                named[f"trend_coefficients[{k}]{ending}"] = value
        assert set(named) == set(result.parameter_names)
        return np.array([named[name] for name in result.parameter_names])

    root = derivative(by_name, twin.p) @ twin.root
    sizes = np.outer(*[np.linalg.norm(root, axis=1)] * 2)
    assert_allclose(result.covariance / sizes, root @ root.T / sizes, atol=2 * CLOSE)


def test_a_loaded_fit_has_the_same_bands(pair, tmp_path):
    result, t = pair[0], np.linspace(-0.5, 10.5, 45)
    result.save(tmp_path / "fit.json")
    loaded = load(tmp_path / "fit.json")
    for of in ("model", "trend", "periodic", "frequency", "amplitude"):
        assert_allclose(loaded.confidence_band(t, of=of), result.confidence_band(t, of=of), 1e-12)
    assert_allclose(loaded.prediction_band(), result.prediction_band(), rtol=1e-12)
    assert_allclose(loaded.covariance, result.covariance, atol=1e-14)
