"""The built-in page, in headless Chromium."""

import json
import os
import re
import shutil
import signal

import pytest
from selenium import webdriver
from selenium.webdriver.chrome.service import Service
from selenium.webdriver.common.by import By
from selenium.webdriver.common.keys import Keys

from harness import ROOT, wait_until

MIB = 2**20
MARKUP = "<img src=x onerror=alert(1)>"
CHROMIUM_FLAGS = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run",
                  "--disable-background-networking", "--disable-component-update", "--disable-sync"]


class Page:
    def __init__(self, browser):
        self.browser = browser

    def open(self, daemon, width=1280, scheme="light"):
        self.browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", {
            "width": width, "height": 900, "deviceScaleFactor": 1, "mobile": False})
        self.browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {
            "features": [{"name": "prefers-color-scheme", "value": scheme}]})
        self.browser.get(daemon.url())
        self.wait_for("#freshness", "Live")

    def open_with_report(self, daemon, report):
        """For figures that this machine cannot be made to produce."""
        source = f"window.fetch = async () => Response.json({json.dumps(report)})"
        script = self.browser.execute_cdp_cmd("Page.addScriptToEvaluateOnNewDocument",
                                              {"source": source})
        try:
            self.open(daemon)
        finally:
            self.browser.execute_cdp_cmd("Page.removeScriptToEvaluateOnNewDocument", script)

    def each(self, selector, expression="node.textContent"):
        """Reads all matches in one step, so that no refresh comes between two of them."""
        return self.browser.execute_script(
            f"return [...document.querySelectorAll(arguments[0])].map((node) => {expression})",
            selector)

    def text(self, selector):
        return " ".join(self.each(selector))

    def box(self, selector):
        return self.each(selector, "node.getBoundingClientRect().toJSON()")[0]

    def wait_for(self, selector, text):
        wait_until(lambda: text in self.text(selector), what=f"{text!r} in {selector}")

    def press(self, selector, key):
        self.browser.find_element(By.CSS_SELECTOR, selector).send_keys(key)

    def complaints(self):
        """Script errors, failed loads and policy violations since the last call."""
        return [entry["message"] for entry in self.browser.get_log("browser")]


@pytest.fixture(scope="module")
def browser():
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    for flag in CHROMIUM_FLAGS + (["--no-sandbox"] if os.geteuid() == 0 else []):
        options.add_argument(flag)
    with webdriver.Chrome(service=Service(shutil.which("chromedriver")), options=options) as driver:
        yield driver


@pytest.fixture
def page(browser):
    page = Page(browser)
    page.complaints()
    yield page
    browser.get("about:blank")


def report_of(daemon):
    return json.loads(daemon.http("/report.json").body)


def load(daemon, prefixes):
    """`prefixes` is {name: (keys, bytes in each value)}."""
    daemon.load(("SET", f"{name}:{i}", "x" * size)
                for name, (count, size) in prefixes.items() for i in range(count))
    total = sum(count for count, _ in prefixes.values())
    wait_until(lambda: sum(row["keys"] for row in report_of(daemon)["prefixes"]) == total)


def with_ledger(report, **mebibytes):
    parts = {name: size * MIB for name, size in mebibytes.items()}
    report["ledger"] = [{"name": name, "bytes": size, "help": ""} for name, size in parts.items()]
    report["fields"].update(used_memory=parts["keys"], used_memory_rss=sum(parts.values()))
    report["history"] = [{"time_ms": report["time_ms"] - age_ms, "rss": sum(parts.values()),
                          **parts} for age_ms in range(300_000, 0, -2000)]
    return report


def test_every_file_is_served_as_written_under_a_strict_policy(daemon):
    files = [path for path in (ROOT / "src/web").iterdir()
             if path.suffix in (".html", ".css", ".js", ".svg")]
    assert files
    for path in files:
        response = daemon.http("/" + path.name.replace("index.html", ""))
        assert (response.status, response.body) == (200, path.read_bytes())
        policy = response.headers["Content-Security-Policy"]
        assert policy.startswith("default-src 'none';")
        assert set(re.findall(r" ([^ ;]+)(?:;|$)", policy)) == {"'none'", "'self'", "'script'"}
        assert "unsafe" not in policy


def test_the_page_shows_the_daemons_figures(start_daemon, page):
    daemon = start_daemon(maxmemory="21mb")
    load(daemon, {"user": (5000, 4000)})
    page.open(daemon)
    info = daemon.info()
    keys = f"{info['ledger_keys'] / MIB:.1f} MiB"
    assert f"{keys} keys and values ({keys} under user)" in page.text("#headline")
    per_key = f"{info['ledger_keys'] / 5000 / 1024:.1f} KiB"
    assert page.each("#prefixes td") == ["5,000", per_key, keys]
    assert re.search(r"9\d% of maxmemory, 21.0 MiB", page.text("#limits"))
    assert "of maxmemory (21.00M)" in page.text("#findings")
    calls = dict(zip(page.each("#allocations tbody th"),
                     page.each("#allocations tbody td:last-child")))
    assert int(calls["4 KiB"].replace(",", "")) >= 5000 > int(calls["2 KiB"].replace(",", ""))
    _, fullest = max(page.each("#classes tbody tr", "[node.querySelector('.keys').offsetWidth,"
                                                    " node.cells[0].textContent]"))
    assert fullest == "4 KiB"
    measured = page.each("#parts li:not(:has(.absent))", "node.dataset.part")
    assert set(measured) == {part["name"] for part in report_of(daemon)["ledger"]}

    daemon.call("FLUSHALL")
    page.wait_for("#prefixes", "No keys")
    assert page.complaints() == []


def test_markup_in_a_prefix_shows_as_text(start_daemon, page):
    daemon = start_daemon()
    load(daemon, {MARKUP: (34, MIB), "</table><script>x</script>&amp;": (1, 1)})
    page.open(daemon)
    assert page.each("#prefixes bdi") == [MARKUP, "</table><script>x</script>&amp;"]
    assert "<img src" in page.text("#findings")
    assert MARKUP in page.text("#headline")
    assert page.each("main img, body script") == []
    assert page.complaints() == []


def test_prefixes_that_imitate_others_stay_distinct(daemon, page):
    load(daemon, {"(other)": (4, 100), "a=b": (3, 100), "a%3Db": (2, 100), "a\tb": (1, 100)})
    page.open(daemon)
    assert page.each("#prefixes bdi") == ["%28other%29", "a=b", "a%253Db", "a%09b"]


def test_prefixes_sort_from_the_keyboard_and_stay_sorted(daemon, page):
    load(daemon, {"a": (20, 10), "b": (3, 5000), "c": (100, 10)})
    page.open(daemon)
    assert page.text("#prefixes bdi") == "b c a"
    for column, key, order, direction in [("name", Keys.ENTER, "a b c", "ascending"),
                                          ("keys", Keys.SPACE, "c a b", "descending"),
                                          ("keys", Keys.ENTER, "b a c", "ascending")]:
        page.press(f"[data-column={column}] button", key)
        assert page.text("#prefixes bdi") == order
        assert page.each(f"[data-column={column}]", "node.ariaSort") == [direction]
    daemon.call("SET", "d:1", "x" * 100_000)
    page.wait_for("#prefixes bdi", "d b a c")
    assert page.browser.switch_to.active_element.text == "Keys"


def test_negative_parts_are_taken_off_the_bar_and_hang_below_zero(daemon, page):
    report = with_ledger(report_of(daemon), keys=75, slab_free=25, swapped=-40, untouched=-10)
    page.open_with_report(daemon, report)
    assert page.text("#headline").startswith("50.0 MiB in RAM and 40.0 MiB swapped out: 75.0 MiB")
    whole = page.box(".held")
    for selector, start, end in [(".held .keys", 0, 75), (".held .slab_free", 75, 100),
                                 (".resident .bracket", 0, 50), (".resident .swapped", 50, 90),
                                 (".resident .untouched", 90, 100)]:
        edges = [page.box(selector)[side] - whole["left"] for side in ("left", "right")]
        assert edges == pytest.approx([whole["width"] * at / 100 for at in (start, end)], abs=1)

    keys, swapped = page.box("#history .keys"), page.box("#history .swapped")
    assert swapped["top"] == pytest.approx(keys["bottom"], abs=1)
    assert swapped["height"] == pytest.approx(keys["height"] * 40 / 75, abs=1)
    assert keys["width"] == pytest.approx(page.box("#history")["width"] / 2, abs=1)


def test_the_arrow_keys_read_out_earlier_moments(daemon, page):
    report = with_ledger(report_of(daemon), keys=10)
    report["history"][-2].update(keys=33 * MIB, rss=33 * MIB)
    page.open_with_report(daemon, report)
    assert "keys 10.0 MiB" in page.text("#moment")
    page.press("#history", Keys.LEFT * 2)
    assert "keys 33.0 MiB" in page.text("#moment")


def test_what_the_back_end_cannot_measure_is_said_and_not_drawn(daemon, page, build):
    page.open(daemon)
    assert ("not measured" in page.text("[data-part=slab_free]")) == (build.allocator == "libc")
    assert ("not measured" in page.text("#classes")) == (build.allocator != "jemalloc")

    report = with_ledger(report_of(daemon), keys=10)
    report["fields"].update(used_memory_rss_source="used_memory", mem_unmeasured="rss,slab_free")
    for row in report["size_classes"]:
        row.pop("free", None)
    page.open_with_report(daemon, report)
    assert page.text("[data-part=slab_free] .figure") == "not measured"
    assert page.each("#limits strong") == ["not measured", "10.0 MiB", "not measured"]
    assert set(page.each("#classes tbody td:last-child")) == {"not measured"}
    assert page.each(".resident, #history polyline, .bar .slab_free") == []
    assert "rss, slab_free" in page.text("#unmeasured")


def test_the_page_says_when_the_daemon_is_gone_and_recovers(daemon, page):
    page.open(daemon)
    daemon.stop()
    page.wait_for("#warning", "These figures are stale")
    assert "in RAM" in page.text("#headline")
    daemon.restart()
    page.wait_for("#freshness", "Live")
    assert page.text("#warning") == ""


def test_the_page_says_when_the_store_stalls_and_when_the_daemon_hangs(start_daemon, page):
    daemon = start_daemon(enable_debug_command="yes")
    page.open(daemon)
    daemon.connect().send("DEBUG", "SLEEP", 100)
    try:
        page.wait_for("#warning", "The store is stalled")
        daemon.signal(signal.SIGSTOP)
        page.wait_for("#warning", "no answer in time")
    finally:
        daemon.kill()


def luminance(colour):
    channels = [int(number) / 255 for number in re.findall(r"\d+", colour)[:3]]
    linear = [c / 12.92 if c <= 0.04045 else ((c + 0.055) / 1.055) ** 2.4 for c in channels]
    return sum(weight * c for weight, c in zip((0.2126, 0.7152, 0.0722), linear))


@pytest.mark.parametrize("scheme", ["light", "dark"])
def test_the_page_fits_a_phone_and_is_legible(daemon, page, scheme):
    load(daemon, {"w" * 60: (1200, 10_000)})
    page.open(daemon, width=360, scheme=scheme)
    assert page.each("html, section, .scroller", "node.scrollWidth - node.clientWidth") == [0] * 9
    paper = luminance(page.each("section", "getComputedStyle(node).backgroundColor")[0])
    assert (paper < 0.5) == (scheme == "dark")
    for colour in set(page.each("h2, p:not(:empty), li, td", "getComputedStyle(node).color")):
        darker, lighter = sorted([paper, luminance(colour)])
        assert (lighter + 0.05) / (darker + 0.05) >= 4.5  # WCAG's level AA
