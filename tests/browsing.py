"""A report that is open in a browser."""

import numpy as np
from selenium.webdriver import ActionChains
from selenium.webdriver.support.wait import WebDriverWait


class Report:
    """A page that is open in the browser."""

    def __init__(self, browser):
        self.browser, self.run = browser, browser.execute_script
        self.wait("return !document.querySelector('figure:not([data-state])')")
        self.choose(0)

    def wait(self, script, *arguments):
        WebDriverWait(self.browser, 20, 0.02).until(lambda _: self.run(script, *arguments))

    def choose(self, section):
        self.plot = self.browser.find_elements("css selector", ".explorer .plot")[section]
        self.run("arguments[0].scrollIntoView()", self.plot)

    def texts(self, selector):
        script = "return [...arguments[0].querySelectorAll(arguments[1])].map(e => e.textContent)"
        return self.run(script, self.plot, selector)

    def trace(self, name):
        script = "const t = arguments[0].data.find(t => t.name == arguments[1]); return [t.x, t.y]"
        return np.array(self.run(script, self.plot, name), dtype=float)

    def names(self):
        return self.run("return arguments[0].data.map(t => t.name)", self.plot)

    def range(self, axis="xaxis"):
        return self.run("return arguments[0].layout[arguments[1]].range", self.plot, axis)

    def zoom(self, start, stop):
        script = "return Plotly.relayout(arguments[0], {'xaxis.range': arguments[1]}).then(() => 1)"
        self.run(script, self.plot, [start, stop])

    def mouse(self, pixels=0):
        """The pointer, this far to the right of the middle of the first panel."""
        panel = self.plot.find_element("css selector", ".nsewdrag")
        return ActionChains(self.browser, 0).move_to_element_with_offset(panel, pixels, 0)

    def change_view(self, actions):
        before = self.range()
        actions.perform()
        WebDriverWait(self.browser, 5, 0.02).until(lambda _: self.range() != before)

    def readout(self):
        self.mouse().perform()
        script = (
            "return [...document.querySelectorAll('.readout:not([hidden]) tr')]"
            ".map(row => [...row.cells].map(cell => cell.textContent))"
        )
        return dict(self.run(script))
