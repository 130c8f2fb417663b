"""The released interface. Programs depend on all of it: add to these lists, but change nothing."""

import dataclasses
import inspect
import json
from operator import attrgetter
from pathlib import Path

import pytest
import typer

import sinetrend
from sinetrend._cli import app
from sinetrend._uncertainty.diagnostics import CHECKS
from sinetrend._workflows.survey import COLUMNS

DOCS = Path(__file__).parents[1] / "docs"
SIGNATURES = {
    "fit": (
        "(t=..., y=..., periodic=..., trend=..., *, sigma=None, noise='auto', robust=False, "
        "t0=None, rate=None)"
    ),
    "load": "(path)",
    "Tones": "(count=None, *, frequency=None, period=None, envelope='steady')",
    "fit_channels": "(t, ys, periodic=..., trend=..., **options)",
    "fit_many": (
        "(records, periodic=..., trend=..., *, jobs=None, executor=None, t=None, **options)"
    ),
    "table": "(fits)",
    "track": "(t, y, periodic=..., trend=..., *, window, step=None, **options)",
    "adc_metrics": "(y, *, rate=1.0, full_scale=None, harmonics=10, frequency=None)",
    "read": (
        "(path, *, time=None, rate=None, time_unit=None, date_order=None, separator=None, "
        "decimal=None, encoding=None, skip=None, sheet=None, segment=None, missing=())"
    ),
    "Harmonics": (
        "(count=None, *, frequency=None, period=None, fixed=False, drift=None, envelope=None, "
        "breaks=None)"
    ),
    "Harmonics.from_speed": "(t, frequency, count=None)",
    "Spline": "(knots=None, degree=3, *, refine=False)",
    "Spline.from_control": "(t, control, degree=3, *, refine=True)",
    "Polynomial": "(degree)",
    "Exponential": "(terms=1, *, offset=True)",
    "Rational": "(numerator, denominator)",
    "Basis": "(function, start=(), *, jacobian=None, bounds=None)",
    "Recording.column": "(self, key)",
    "Fit.basis": "(self, t=None)",
    "Fit.predict": "(self, t=None)",
    "Fit.periodic": "(self, t=None)",
    "Fit.trend": "(self, t=None)",
    "Fit.confidence_band": "(self, t=None, level=0.95, of='model')",
    "Fit.prediction_band": "(self, t=None, level=0.95)",
    "Fit.frequency_at": "(self, t=None)",
    "Fit.phase_at": "(self, t=None)",
    "Fit.amplitudes_at": "(self, t=None)",
    "Fit.plot": "(self, kind='components')",
    "Fit.to_dict": "(self)",
    "Fit.to_frame": "(self)",
    "Fit.save": "(self, path)",
    "Fit.relative_to": "(self, drive)",
}
READING = (
    "--date-order --decimal --encoding --json --missing --rate --segment --separator "
    "--sheet --skip --time --time-unit"
)
MODEL = (
    "--control --degree --fixed --frequency --harmonics --knots --knots-at --noise --period "
    "--refine --robust --sigma --start --stop --tone --trend --value "
    "--drift --envelope --speed --tones --iq --breaks --breaks-at"
)
DECAY = "decay_rate time_constant damping_ratio quality_factor"
COURSE = "episodes period_spread share p_value"
MOTION = f"drift envelope {DECAY} frequency_at phase_at amplitudes_at {COURSE}"
FLAGS = {
    "inspect": READING,
    "fit": f"{READING} {MODEL} --output --plot --report --shared --figure --save",
    "adc": (
        f"{READING} --full-scale --harmonics --start --stop --value --iq --plot --report "
        "--frequency"
    ),
    "track": f"{READING} {MODEL} --output --plot --report --step --window",
    "batch": f"{READING} {MODEL} --jobs --scheduler --shared --table --report",
}
MEMBERS = {
    "fit": (
        "alternatives amplitudes basis confidence_band covariance disturbances dof frequency "
        "interaction knots linear_covariance model n_used omega outliers parameter_names period "
        "periodic phases plot predict prediction_band residual residual_std rss significant "
        f"stderr t0 to_dict tones trend trend_coefficients trend_parameters warnings {MOTION} "
        "relative_to save to_frame"
    ),
    "stderr": (
        f"amplitudes frequency omega period phases trend_coefficients trend_parameters {DECAY}"
    ),
    "tone": f"amplitudes frequency omega period phases stderr confidence_band relative_to {MOTION}",
    "response": "gain phase stderr p_value",
    "track": ("amplitudes frequency phases plot significant stderr t to_dict"),
    "adc": (
        "amplitude enob enob_signal frequency harmonics nad sfdr_db sinad_db snr_db thd_db "
        "to_dict warnings thd_percent harmonics_db"
    ),
}
KEYS = {
    "fit": (
        "format significant frequency period omega amplitudes phases t0 tones knots "
        "trend_coefficients trend_parameters disturbances stderr n_used rss dof residual_std "
        f"interaction alternatives warnings model domain noise outliers drift envelope {DECAY} "
        f"complex {COURSE}"
    ),
    "track": ("format t frequency amplitudes phases stderr significant"),
    "adc": (
        "format frequency amplitude nad sinad_db snr_db thd_db sfdr_db enob enob_signal "
        "harmonics warnings thd_percent harmonics_db"
    ),
    "inspect": "format samples start stop step even time_unit channels notes",
    "batch": (
        "file channel significant frequency frequency_stderr period period_stderr amplitude "
        "amplitude_stderr phase phase_stderr harmonics knots residual_std n_used unit time_unit "
        "warnings error drift envelope decay_rate decay_rate_stderr share period_spread p_value "
        "time_on group"
    ),
}
CODES = (
    "not_converged no_tone rank_deficient few_cycles band_edge past_nyquist close_rival "
    "subharmonic interaction drift other_tone outliers not_gaussian correlated_noise "
    "sigma_too_small offset onset not_a_harmonic clipping"
)


def bare(function):
    """A signature without its annotations, and with model parts as `...`."""
    parameters = [
        p.replace(
            annotation=p.empty, default=... if dataclasses.is_dataclass(p.default) else p.default
        )
        for p in inspect.signature(function).parameters.values()
    ]
    return str(inspect.Signature(parameters)).replace("Ellipsis", "...")


def members(thing):
    return {name for name in dir(thing) if not name.startswith("_")}


def flags(command):
    options = typer.main.get_command(app).commands[command].params
    return {flag for option in options for flag in option.opts if flag.startswith("--")}


@pytest.fixture
def results(signal):
    fit = sinetrend.fit(*signal)
    others = {"track": sinetrend.track(*signal, window=5), "adc": sinetrend.adc_metrics(signal[1])}
    return {
        "fit": fit,
        "stderr": fit.stderr,
        "tone": fit.tones[0],
        "response": fit.relative_to(fit),
        **others,
    }


def test_exports():
    expected = {name.split(".")[0] for name in SIGNATURES} | {"Error", "FitError", "InputError"}
    assert set(sinetrend.__all__) == expected
    assert all(getattr(sinetrend, name).__doc__ for name in expected)
    assert issubclass(sinetrend.InputError, ValueError)
    assert set(sinetrend.Error.__subclasses__()) >= {sinetrend.InputError, sinetrend.FitError}


@pytest.mark.parametrize("name", SIGNATURES)
def test_signatures(name):
    assert bare(attrgetter(name)(sinetrend)) == SIGNATURES[name]


def test_members(results):
    assert {name: members(results[name]) for name in MEMBERS} == {
        name: set(words.split()) for name, words in MEMBERS.items()
    }


def test_json_keys(results, run):
    keys = {name: results[name].to_dict() for name in ("fit", "track", "adc")}
    keys["inspect"] = json.loads(run("inspect", DOCS.parent / "examples" / "co2.csv", "--json")[1])
    assert {name: " ".join(found) for name, found in (keys | {"batch": COLUMNS}).items()} == KEYS


@pytest.mark.parametrize("command", FLAGS)
def test_flags(command):
    assert flags(command) == set(FLAGS[command].split())
    assert all(f"`{flag}" in (DOCS / "reference.md").read_text("utf-8") for flag in flags(command))


def test_warning_codes():
    assert set(CHECKS) == set(CODES.split())
    assert all(f"| `{code}` |" in (DOCS / "uncertainty.md").read_text("utf-8") for code in CHECKS)
