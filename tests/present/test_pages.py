"""Whole pages from the command line, on a desktop and on a phone. All records are synthetic."""

import base64
import io
import re
from itertools import combinations

import numpy as np
import polars as pl
import pytest
from browsing import Report
from matplotlib.colors import to_rgb
from matplotlib.image import imread
from selenium.webdriver.support.select import Select
from selenium.webdriver.support.wait import WebDriverWait

from sinetrend import fit
from sinetrend._cli import main
from sinetrend._present.canvas import MODEL, TONE
from sinetrend._present.survey import Item, survey_page
from sinetrend._result.fit import outcome_of
from sinetrend._result.thumbnail import thumbnail
from sinetrend._workflows.groups import grouped
from sinetrend._workflows.survey import row_of

T = np.arange(1500) / 100
NOISE = np.random.default_rng(0).normal(0, 0.03, (6, len(T)))
SWEEP = np.exp(2j * np.pi * (3 * T + 0.2 * T**2) + 0.08 * T)
LEVEL = 5 + np.cos(2 * np.pi * 2.3 * T) + 0.2 * np.cos(2 * np.pi * 4.6 * T) + NOISE[0]
LEVEL += 3 * np.exp(-(((T - 6) / 0.08) ** 2)) + 4 * (np.arange(len(T)) == 1000)
BUZZ = sum(np.cos(2 * np.pi * 3.1 * k * T) / k**0.2 for k in range(1, 7)) + NOISE[1]
MARKUP = "<b>=x</b>"
STAMPS = (np.datetime64("2024-03-31T00:00") + np.arange(len(T)) * np.timedelta64(10, "s")).astype(
    str
)
FILES = {
    "channels": (
        {
            "time (s)": T,
            "level (V)": LEVEL,
            f"{MARKUP} (V)": np.sin(2 * np.pi * 2.3 * T) + NOISE[1],
        },
        "fit --value all",
    ),
    "gaps": (
        {
            "time (s)": 1e6 + T,
            "the first, which starts late (V)": np.where(T < 11, np.nan, LEVEL),
            "the second, with a gap (V)": np.where((T > 12) & (T < 13), np.nan, BUZZ),
        },
        "fit --value all",
    ),
    "iq": (
        {"time (s)": T, "I (V)": SWEEP.real + NOISE[0], "Q (V)": SWEEP.imag + NOISE[1]},
        "fit --iq I,Q",
    ),
    "no zone": ({"time": STAMPS, "y": np.cos(9 * T) + NOISE[0]}, "fit"),
    "zone": ({"time": np.char.add(STAMPS, "+05:30"), "y": np.cos(9 * T) + NOISE[0]}, "fit"),
    "survey": (
        {"time (s)": T, "quiet": NOISE[2], "weak": np.cos(9 * T) + 30 * NOISE[3], "dead": 0 * T}
        | {MARKUP: np.cos(9 * T) + NOISE[4], "fast": np.cos(50 * T) + 10 * NOISE[5]},
        "batch --value all --jobs 1",
    ),
}
PHONE = {"width": 360, "height": 640, "deviceScaleFactor": 1, "mobile": True}
DESKTOP = {"width": 1000, "height": 500, "deviceScaleFactor": 1, "mobile": False}


@pytest.fixture(scope="module")
def pages(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pages")

    def made(name):
        path, (columns, command) = folder / f"{name}.html", FILES[name]
        if not path.exists():
            pl.DataFrame(columns).write_csv(folder / f"{name}.csv")
            with pytest.raises(SystemExit, match="0"):
                main([*command.split(), str(folder / f"{name}.csv"), "--report", str(path)])
        return path

    return made


@pytest.fixture(scope="module", params=[DESKTOP, PHONE], ids=["desktop", "phone"])
def device(request, browser):
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", request.param)
    browser.execute_cdp_cmd(
        "Emulation.setTouchEmulationEnabled", {"enabled": request.param["mobile"]}
    )
    browser.get("about:blank")
    return request.param


@pytest.fixture
def visit(browser, pages, device):
    def opened(name):
        if browser.current_url != pages(name).as_uri():
            browser.get(pages(name).as_uri())
        return None if name == "survey" else Report(browser)

    yield opened
    assert browser.get_log("browser") == []


def touch(browser, *points):
    """A finger lands at the first point, and lifts at the last."""
    kinds = ["touchStart"] + ["touchMove"] * (len(points) - 1)
    for kind, (x, y) in zip(kinds, points, strict=True):
        browser.execute_cdp_cmd(
            "Input.dispatchTouchEvent", {"type": kind, "touchPoints": [{"x": x, "y": y}]}
        )
    browser.execute_cdp_cmd("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})


def box(report, selector):
    script = (
        "return arguments[0].closest('figure').querySelector(arguments[1]).getBoundingClientRect()"
    )
    return report.run(script, report.plot, selector)


def readout(report, device):
    if not device["mobile"]:
        return report.readout()
    panel = box(report, ".nsewdrag")
    touch(report.browser, (panel["x"] + panel["width"] / 2, panel["y"] + 50))
    report.wait("return document.querySelector('.readout:not([hidden])')")
    rows = report.run(
        "return [...document.querySelectorAll('.readout:not([hidden]) tr')]"
        ".map(r => [...r.cells].map(c => c.textContent))"
    )
    return dict(rows)


def save(report, name, path):
    behaviour = {"behavior": "allow", "downloadPath": str(path.parent)}
    report.browser.execute_cdp_cmd("Browser.setDownloadBehavior", behaviour)
    script = "arguments[0].closest('figure').querySelector(arguments[1]).click()"
    report.run(script, report.plot, f"[name={name}]")
    WebDriverWait(report.browser, 20, 0.05).until(lambda _: path.exists())
    return path


def overlap(report, selector):
    """Whether any two of these lie over each other, or any lies outside the plot."""
    script = """const box = (element) => element.getBoundingClientRect();
        return [box(arguments[0]), ...[...arguments[0].querySelectorAll(arguments[1])].map(box)]"""
    plot, *boxes = report.run(script, report.plot, selector)
    assert len(boxes) > 1
    return any(a["left"] < plot["left"] or a["right"] > plot["right"] for a in boxes) or any(
        min(a["right"], b["right"]) > max(a["left"], b["left"]) + 1
        and min(a["bottom"], b["bottom"]) > max(a["top"], b["top"]) + 1
        for a, b in combinations(boxes, 2)
    )


def test_a_view_is_saved_as_a_picture_and_as_data(visit, tmp_path):
    report = visit("channels")
    report.choose(1)
    report.zoom(1.995, 3.005)
    save(report, "picture", tmp_path / "view.png")
    saved = pl.read_csv(save(report, "data", tmp_path / "view.csv"))
    np.testing.assert_allclose(saved["time (s)"], T[200:301])
    np.testing.assert_allclose(saved["data (V)"], LEVEL[200:301], rtol=1e-9)
    np.testing.assert_allclose(
        saved["model (V)"] + saved["residual (V)"], LEVEL[200:301], atol=1e-3
    )
    picture = imread(tmp_path / "view.png")
    assert picture.shape[1] == 2 * report.plot.size["width"] and picture[..., :3].std() > 0.03


def test_numbers_stay_whole_and_the_page_fits(visit, device):
    report = visit("channels")
    split = """return [...document.querySelectorAll('td, .verdict')].flatMap(cell => {
        const walker = document.createTreeWalker(cell, NodeFilter.SHOW_TEXT), letters = [];
        while (walker.nextNode())
          for (let i = 0; i < walker.currentNode.length; i++) letters.push([walker.currentNode, i]);
        const numbers = cell.textContent.matchAll(/[\\d.]+( ± [\\d.]+)?( (m?[Vs]|Hz|rad|%)\\b)?/g);
        return [...numbers].filter(({index, 0: text}) => {
          const range = new Range(), [node, last] = letters[index + text.length - 1];
          range.setStart(...letters[index]);
          range.setEnd(node, last + 1);
          return range.getClientRects().length > 1;
        });
      })"""
    assert report.run(split) == []
    assert report.run("return document.documentElement.scrollWidth") <= device["width"]


def test_a_value_is_read_with_only_true_digits_and_the_page_scrolls(visit, device, browser):
    report = visit("channels")
    report.choose(1)
    report.zoom(3.3, 3.9)
    shown, result = readout(report, device), fit(T, LEVEL)
    t = float(shown["time"].split()[0])
    truths = {"data": LEVEL[round(100 * t)], "model": result.predict([t])[0]}
    for name, truth in (
        truths | {"tone": result.periodic([t])[0], "trend": result.trend([t])[0]}
    ).items():
        text = shown[name].split()[0]
        places = len(text.partition(".")[2])
        assert places >= 2 and abs(float(text) - truth) < 10.0**-places, name
    if device["mobile"]:
        before = report.run("return scrollY")
        touch(browser, *((200, y) for y in range(400, 100, -30)))
        report.wait("return scrollY > arguments[0] + 100", before)
        assert report.range() == pytest.approx([3.3, 3.9])
        browser.get("about:blank")  # or it would glide on into the next test


def test_disturbances_and_outliers_are_marked_above_a_time_axis(visit, device):
    report = visit("channels")
    report.choose(1)
    report.zoom(5, 11)
    assert report.trace("outlier")[:, 0] == pytest.approx([10, LEVEL[1000]])
    shapes = report.run("return arguments[0].layout.shapes.map(s => [s.x0, s.x1])", report.plot)
    assert any(start < 6 < stop for start, stop in shapes) and "disturbance" in report.texts(
        ".shape-label-text"
    )
    report.run("arguments[0].scrollIntoView(); scrollBy(0, -200)", report.plot)
    assert box(report, ".plot")["bottom"] > device["height"] >= box(report, ".axis")["bottom"] - 1
    assert "time (s)" in report.run("return arguments[0].nextSibling.textContent", report.plot)


def test_channels_are_overlaid_under_their_own_names(visit):
    report = visit("channels")
    assert report.names() == ["level", MARKUP] * 2
    assert report.trace("level")[1].max() == pytest.approx(LEVEL.max())
    assert f"■ {MARKUP}" in report.texts(".annotation-text")[1]


def test_channels_with_other_gaps_keep_their_own_times(visit, tmp_path):
    report = visit("gaps")
    assert np.ptp(report.range()) == pytest.approx(T[-1])
    assert not overlap(report, ".annotation-text")
    saved = pl.read_csv(save(report, "data", tmp_path / "view.csv"), infer_schema_length=None)
    np.testing.assert_allclose(saved[:, 0], T, atol=1e-6)
    for name, values in list(FILES["gaps"][0].items())[1:]:
        np.testing.assert_allclose(saved[name.replace(" (V)", ": data (V)")], values, rtol=1e-9)


def test_the_names_of_close_lines_can_be_read(visit, browser):
    report = visit("gaps")
    report.plot = browser.find_elements("css selector", ".spectrum .plot")[1]
    assert not overlap(report, ".annotation-text")
    report.zoom(np.log10(14), np.log10(20))
    report.wait("return arguments[0].layout.annotations.length == 2", report.plot)
    assert report.texts(".annotation-text") == ["harmonic 5", "harmonic 6"]


def test_the_time_axis_hides_nothing_above_its_panels(visit, device):
    report = visit("iq")
    report.run("arguments[0].scrollIntoView(); scrollBy(0, 10 - innerHeight)", report.plot)
    assert box(report, ".axis")["top"] > box(report, ".modebar")["bottom"]


def test_the_spectrum_zooms_and_names_its_lines(visit, browser):
    report = visit("channels")
    report.plot = browser.find_element("css selector", ".spectrum .plot")
    assert report.texts(".annotation-text")[:2] == ["tone, 2.3 Hz", "harmonic 2"]
    report.run("arguments[0].scrollIntoView()", report.plot)
    before = np.ptp(report.range())
    report.plot.find_element("css selector", "[data-title='Zoom in']").click()
    assert np.ptp(report.range()) == pytest.approx(before / 2)


def test_a_growing_run_up_in_iq_has_its_own_words(visit, browser):
    report = visit("iq")
    assert report.texts(".annotation-text")[0] == "data, I (V)"
    text = browser.find_element("tag name", "body").text
    assert "growing" in text and "It grows" in text and "decay" not in text.lower()
    assert not re.search(r"\(V\).*\(V\)", "\n".join(report.texts(".annotation-text")))
    assert "exp(i" in text and browser.find_element("css selector", "img[alt^=cost]").size["width"]


def test_the_report_of_a_run_up_shows_its_own_cost(visit, browser):
    visit("iq")
    shown = browser.find_element("css selector", "img[alt^=cost]").get_attribute("src")
    picture = imread(io.BytesIO(base64.b64decode(shown.partition(",")[2])))
    curve = np.abs(picture[60:, :, :3] - to_rgb(MODEL)).max(axis=2) < 0.15
    fitted = np.abs(picture[120:, :, :3] - to_rgb(TONE)).max(axis=2) < 0.15
    assert abs(np.argwhere(curve)[-1, 1] - fitted.sum(axis=0).argmax()) < 4


def test_the_cost_of_a_run_up_is_least_at_its_fit():
    result = fit(T, SWEEP.real + NOISE[0])
    figure = result.plot("cost")
    frequency, rms = figure.axes[0].lines[0].get_data()
    assert frequency[rms.argmin()] == pytest.approx(result.frequency, abs=1e-3)
    assert rms.min() == pytest.approx(0.03, rel=0.1) and "course held" in figure.get_suptitle()


def test_printing_cuts_no_panel(visit, browser):
    report = visit("iq")
    report.run("""addEventListener('beforeprint', () => (window.printed =
        [...document.querySelectorAll('.plot')].map(p => [p.layout.width, p.layout.height])))""")
    pdf = base64.b64decode(browser.execute_cdp_cmd("Page.printToPDF", {})["data"])
    assert pdf.count(b"/Type /Page\n") > 2
    assert (np.array(report.run("return window.printed")) <= (700, 960)).all()
    browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": "print"})
    rules = report.run(
        "return [...document.querySelectorAll('figure, img')]"
        ".map(e => getComputedStyle(e).breakInside)"
    )
    browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": ""})
    assert set(rules) == {"avoid"}


@pytest.mark.parametrize(("name", "zone"), [("no zone", ""), ("zone", " UTC+05:30")])
def test_times_are_on_the_users_own_clock(visit, device, name, zone):
    report = visit(name)
    report.zoom(3500, 3700)
    assert readout(report, device)["time"] == "2024-03-31 01:00:00" + zone
    assert report.texts(".xtitle") == ["time" + f" ({zone.strip()})" * bool(zone)]
    assert any(text.startswith("01:00") for text in report.texts(".xtick"))


def test_the_page_carries_the_notice_of_what_it_embeds(pages):
    text = pages("iq").read_text("utf-8")
    assert re.search(r"Copyright .{0,12}Plotly", text) and "Permission is hereby granted" in text


def test_the_survey_ranks_sorts_and_filters(visit, browser, device):
    def names():
        return [
            cell.text for cell in browser.find_elements("css selector", "tbody tr:not([hidden]) th")
        ]

    visit("survey")
    assert names() == [MARKUP, "weak", "fast", "quiet", "dead"]
    assert not browser.find_elements("css selector", "table b, .group b")
    assert (
        len(browser.find_elements("css selector", ".group:first-of-type svg, h3 + .group svg")) == 3
    )
    assert browser.execute_script("return document.documentElement.scrollWidth") <= device["width"]
    browser.execute_script(
        "arguments[0].click()", browser.find_element("xpath", "//button[.='period']")
    )
    assert names()[0] == "fast" and names()[3:] == ["quiet", "dead"]
    for selector in "tbody td:nth-child(3)", "td[colspan] div", ".ticks span:last-child":
        seen = browser.find_element("css selector", selector)
        assert seen.text and seen.rect["x"] + 60 * (seen.tag_name != "span") < device["width"]
    assert browser.find_element("css selector", ".group svg").size["width"] > 300
    Select(browser.find_element("name", "kind")).select_by_visible_text("group 1")
    assert sorted(names()) == [MARKUP, "weak"]
    browser.find_element("name", "words").send_keys("WEA")
    assert names() == ["weak"]


def test_a_survey_of_200_long_records_stays_small(browser, tmp_path):
    t = np.arange(20_000.0)
    result = fit(t, np.cos(t / 3) + np.random.default_rng(0).normal(0, 0.3, len(t)))
    rows = grouped([row_of(result, file=f"{i}.csv") for i in range(200)])
    page = survey_page([Item(row, thumbnail(outcome_of(result))) for row in rows], "", "1")
    assert len(page.encode()) < 5e6
    (tmp_path / "page.html").write_text(page, "utf-8")
    browser.get((tmp_path / "page.html").as_uri())
    assert browser.find_element("tag name", "output").text == "200 shown"
