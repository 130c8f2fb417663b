"""The report, as a user meets it in a browser. All records here are synthetic."""

import re

import numpy as np
import pytest
from broken import fault, fault_fit, ring, ring_fit
from browsing import Report
from selenium.webdriver import Keys

from sinetrend._present.report import Section, page, runs_for
from sinetrend._present.summary import Summary
from sinetrend._present.timeline import Band, Timeline, ToneCurves, Trace
from sinetrend._present.units import Labels
from sinetrend._record.clock import Clock
from sinetrend._result.fit import outcome_of
from sinetrend._result.timeline import timeline as timeline_of

SUMMARY = Summary("A significant tone.", (("frequency", "20 Hz"),))
VOLTS = Labels("voltage", "V", "s")
MARKUP = Labels("</script><b>x <!-- $a$ &amp; %{y}", '<a href="other.html">u</a>', "s")
NUMBERS = Clock()


def level(t):
    return 5 + 0.02 * t


def turns(t):
    return 20 * t + 0.03 * t**2 + 1e-4 * t**3


def phasors(t):
    return np.outer(2 - 0.01 * t, [np.exp(0.4j), 0.3 * np.exp(-1.1j)])


def tone(t, sign=1):
    return (phasors(t) * np.exp(2j * np.pi * sign * np.outer(turns(t), [1, 2]))).sum(axis=1)


def noise(count):
    return np.random.default_rng(1).normal(0, 0.05, count)


def record(t, *, iq=False, start=0.0, clock=NUMBERS, significant=True):
    """A chirp that fades on a slope. As IQ, its frequency is negative."""

    def parts(z):
        return np.column_stack((z.real, z.imag)[: 1 + iq])

    sign, knots = -1 if iq else 1, np.linspace(t[0], t[-1], 41)
    y, rest = parts(level(t) + tone(t, sign) + noise(len(t))), parts(noise(len(t)) + 0j)
    reach, at = np.full(41, 0.01), start + knots
    curves = ToneCurves(
        Band(at, sign * (20 + 0.06 * knots + 3e-4 * knots**2), reach),
        Band(at, np.abs(phasors(knots)[:, 0]), reach),
        sign * turns(knots),
        phasors(knots),
        significant,
        moves=True,
    )
    trend = Band(at, parts(level(knots) + 0j), reach[:, None])
    traces = (Trace(start + t, values, values, 1) for values in (y, rest))
    return Timeline(clock, *traces, trend, (curves,))


def html_of(*timelines, labels=VOLTS):
    sections = [Section(labels.name, SUMMARY, {}, (), each, labels) for each in timelines]
    return page(labels.name, sections, [labels.name], labels.name, "1")


@pytest.fixture
def show(browser, tmp_path_factory):
    """Opens a report. A request, like an error, would be in the console: the policy bars it."""

    def opened(*timelines, labels=VOLTS):
        html = html_of(*timelines, labels=labels)
        path = tmp_path_factory.getbasetemp() / f"{hash(html):x}.html"
        if browser.current_url == path.as_uri():  # loading takes longer than any test
            report = Report(browser)
            report.zoom(-1e12, 1e12)
            return report
        path.write_text(html, encoding="utf-8")
        browser.get(path.as_uri())
        return Report(browser)

    yield opened
    assert browser.get_log("browser") == []


@pytest.fixture(scope="module")
def long():
    """With one spike, which must show, and must not cost the other samples their digits."""
    timeline = record(np.arange(300_001) / 3000)
    timeline.data.low[1234] = 1e5
    return timeline


@pytest.fixture
def odd(show):
    """A weak tone with extreme bands and missing values, then no tone, under awkward names."""
    weak = record(np.arange(101) / 100, significant=False)
    weak.trend.reach[:] = np.resize([np.nan, np.inf, 1e300, 0.01], (41, 1))
    weak.residual.low[40:60] = np.nan
    weak.tones[0].frequency.values[:], weak.tones[0].frequency.reach[:] = 20.00000003, 1e-9
    return show(weak, weak._replace(tones=()), labels=MARKUP)


def test_the_mouse_zooms_pans_and_resets_all_panels(show, long):
    report = show(long)
    assert report.range() == [0, 100]
    assert report.texts(".modebar-btn") == [""] * 5 and not report.texts("a")
    x, y = report.trace("tone")
    crest = tone(np.linspace(0, 0.05, 500)).real.max()
    np.testing.assert_allclose(y[: len(y) // 2], crest * (1 - x[: len(x) // 2] / 200), rtol=0.01)
    assert len(report.trace("data")[0]) < 4000

    report.change_view(report.mouse().click_and_hold().move_by_offset(100, 0).release())
    assert report.range() == pytest.approx([50, 62], abs=0.5)
    report.change_view(report.mouse().pause(0.5).click_and_hold().move_by_offset(30, 0).release())
    start, stop = report.range()
    for name in ("data", "model", "trend", "tone", "frequency", "amplitude", "residual"):
        assert report.trace(name)[0][[0, -1]] == pytest.approx([start, stop], abs=0.001)
    np.testing.assert_allclose(np.diff(report.trace("data")[0]), 1 / 3000)
    assert report.range("yaxis2") == pytest.approx([level(start), level(stop)], abs=0.015)

    drag = report.mouse().key_down(Keys.SHIFT).click_and_hold().move_by_offset(-200, 0)
    report.change_view(drag.release().key_up(Keys.SHIFT))
    assert report.range()[0] > start + 0.05
    assert report.trace("model")[0][[0, -1]] == pytest.approx(report.range())
    report.change_view(report.mouse().pause(0.5).double_click())
    assert report.range() == [0, 100]


def test_the_curves_and_the_readout_are_true(show, long):
    report = show(long)
    assert report.trace("data")[1].max() == pytest.approx(100)  # kV
    report.zoom(60.99, 61.01)
    x, y = report.trace("tone")
    np.testing.assert_allclose(y, tone(x).real, atol=1e-4)
    np.testing.assert_allclose(1e3 * report.trace("model")[1], level(x) + y, atol=1e-9)
    shown = {name: text.split() for name, text in report.readout().items()}
    assert shown["time"] == ["61", "s"]
    assert 1e3 * float(shown["data"][0]) == pytest.approx(long.data.low[183_000, 0], abs=2e-4)
    assert shown["trend"] == ["6.220", "±", "0.010", "V"]
    assert float(shown["frequency"][0]) == pytest.approx(24.7763, abs=0.002)


def test_a_tone_is_true_across_its_breaks(show):
    report = show(*(timeline_of(outcome_of(make()), 2000) for make in (fault_fit, ring_fit)))
    x = report.trace("frequency")[0]
    assert np.isnan(x).sum() == 2 and not ((x > 0.5) & (x < 0.8)).any()
    for middle in (0.3, 0.5, 0.8):
        report.zoom(middle - 0.0101, middle + 0.01)
        x, y = report.trace("tone")
        np.testing.assert_allclose(y, fault(x), atol=0.05)
    report.zoom(0.6, 0.7)
    shown = report.readout()
    assert "frequency" not in shown and shown["amplitude"].startswith("0")
    report.choose(1)
    report.zoom(0.1501, 0.75)
    x, y = report.trace("tone")
    np.testing.assert_allclose(y / 1000 ** (np.abs(y).max() > 2), ring(x), atol=0.003)


def test_iq_and_uneven_times_with_a_gap(show):
    t = np.sort(np.random.default_rng(2).uniform(0, 100, 60_000))
    t = t[(t < 30) | (t > 40)]
    timeline = record(t, iq=True)
    report = show(timeline)
    for name in ("data, I", "model, Q", "trend, I", "frequency", "residual, Q"):
        x = report.trace(name)[0]
        assert not ((x > 30.2) & (x < 39.8)).any() and np.nanmax(np.abs(np.diff(x))) < 3
    assert report.range("yaxis7")[1] < -19
    report.zoom(70, 70.5)
    x, y = report.trace("tone, Q")
    np.testing.assert_allclose(y, tone(x, -1).imag, atol=1e-4)
    x, y = report.trace("data, Q")
    inside, kept = (t > 70) & (t < 70.5), (x > 70) & (x < 70.5)
    np.testing.assert_allclose(x[kept], t[inside], rtol=0, atol=1e-6)
    np.testing.assert_allclose(y[kept], timeline.data.low[inside, 1], atol=1e-4)


def test_times_keep_their_digits_and_dates_their_clock(show):
    t = np.arange(101) / 1e4
    timelines = (
        record(t, clock=Clock(np.datetime64("2024-02-29T23:59:59.995"))),
        record(t, start=1_700_000_000.25),
        record(t * 1e4, clock=Clock(2**60 + 1)),
    )
    report = show(*(timeline._replace(tones=()) for timeline in timelines))
    assert report.run("return new Date().getTimezoneOffset()") == -345
    assert report.readout()["time"] == "2024-03-01 00:00:00"
    assert "00:00:00.0002024-03-01" in report.texts(".xtick")
    report.choose(1)
    assert report.readout()["time"] == "5 ms after 1700000000.250 s"
    report.choose(2)
    assert report.readout()["time"] == f"50 s after {2**60 + 1} s"


def test_weak_tones_no_tones_and_extreme_bands(odd):
    x, y = odd.trace("model")
    np.testing.assert_allclose(y, level(x))
    assert "not significant" in odd.names() and "tone" not in odd.names()
    assert odd.range("yaxis2") == pytest.approx([5, 5.02], abs=0.05)
    assert "frequency (Hz) minus 20.00000003" in odd.texts(".annotation-text")
    assert odd.range("yaxis4") == pytest.approx([-1.1e-9, 1.1e-9], abs=1e-10)
    assert np.isnan(odd.trace("residual")[1]).sum() == 1
    odd.choose(1)
    assert odd.names() == ["data", "model", "trend band", "trend", "residual"]


def test_users_text_stays_text(odd):
    name, unit = MARKUP[:2]
    assert odd.texts(".annotation-text")[0] == f"{name} ({unit})"
    assert odd.readout()["data"].endswith(unit)
    assert odd.browser.title == name
    assert odd.run("return document.querySelectorAll('a, h1 *, h2 *, li *, pre *').length") == 0


@pytest.mark.parametrize(("sections", "parts"), [(1, 1), (3, 2)])
def test_the_largest_page_leaves_a_megabyte_a_section_for_figures(sections, parts):
    rng, runs = np.random.default_rng(3), runs_for(sections, parts)
    t = np.cumsum(rng.exponential(size=runs))
    data, residual = (Trace(t, *rng.random((2, runs, parts)), 1234) for _ in range(2))
    timeline = record(t[[0, -1]], iq=parts == 2)._replace(data=data, residual=residual)
    html = html_of(*[timeline] * sections)
    assert 7e6 < len(html.encode()) + sections * 1e6 < 10e6
    assert "lowest and highest of each 1,234 samples" in html


def test_a_few_hundred_thousand_samples_are_all_kept():
    assert runs_for(1, 1) > 400_000 and runs_for(1, 2) > 200_000
    assert "lowest and highest of each" not in html_of(record(np.arange(9.0)))


def test_a_page_without_a_timeline_has_no_script():
    html = page("title", [Section("y", SUMMARY, {})], [], "command", "1")
    assert "default-src 'none'" in html and not re.search("<script|script-src", html)
