import math
import os
import re
import shutil
import signal
import subprocess

import pytest

import analytic
import simrel
from tests.conftest import SIMREL
from tests.support.models import by_row
from validation.digits import number
from validation.explorer import server

_OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


def test_a_slider_changes_the_numbers_and_the_button_adds_intervals():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium and not os.environ.get("CI"):
        pytest.skip("Chromium is not installed")
    from playwright.sync_api import expect, sync_playwright

    def availability(**parameters):
        return number(
            by_row(analytic.solve(simrel.load("partial-failure", parameters=parameters)))["availability", math.inf]
        )

    command = [*SIMREL, "explore", "partial-failure", "--no-browser"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as served, sync_playwright() as playwright:
        try:
            page = playwright.chromium.launch(executable_path=chromium, args=_OFFLINE).new_page()
            page.goto(re.search(r"http://127\.0\.0\.1:\d+", served.stderr.readline())[0])
            expect.set_options(timeout=90_000)
            shown = page.locator('[data-measure="availability"]')
            expect(shown).to_have_text(availability())
            page.get_by_role("slider").nth(1).press("End")
            expect(shown).to_have_text(availability(gamma=1))
            expect(page.get_by_alt_text("A sample path")).to_be_visible()
            page.get_by_role("button", name="Simulate").click()
            expect(page.get_by_text(re.compile(r"simulated 0\.6\d+ to 0\.6\d+"))).to_be_visible()
            served.send_signal(signal.SIGINT)
            assert served.wait(60) == 0
        finally:
            served.kill()


def test_without_the_extra_it_says_how_to_install_it(monkeypatch):
    monkeypatch.setattr(server, "find_spec", lambda name: None)
    with pytest.raises(simrel.InputError, match=r"pip install '.\[explore\]'"):
        server.serve(simrel.load("cnc"), 0, browser=False)
