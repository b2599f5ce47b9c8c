"""Reports in Chromium, at three widths and on paper. `make browser` runs this."""

import base64
import re
import shutil
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

import gmrf

ROOT = Path(__file__).parents[2]
FOLDER = ROOT / "build" / "browser"
MARKUP = "<img src=x onerror=document.title='run'>&amp;$_$"
DESK = {"staff": (1, 30), "rule": gmrf.Choice(["fifo", "edd", "spt"]), "pace": (0.8, 1.4, 0.05)}
PRICED = {"formulas": {"cost": "450 * staff * pace ** 1.5 + 300 * (rule == 'spt')"}}
PRICED |= {"objective": "cost", "limits": {"wait": (None, 2)}, "guess": [(9, "fifo", 1)]}
SCENARIOS = {"today": 10, "late shift": 12, "two doors": 11.8, "triage": 9, "everything": 12.1}


def desk(x, rng):
    load = {"fifo": 9, "edd": 8.5, "spt": 7}[x["rule"]] / x["staff"] / x["pace"]
    return {"wait": load**3 * rng.gamma(8, 1 / 4), "served": rng.random() > load / 20}


def fragile(x, rng):
    return desk(x, rng) | ({"wait": float("nan")} if rng.random() < 0.3 else {})


def bowl(x, rng):
    return (
        sum((value - at % 7) ** 2 / (1 + at) for at, value in enumerate(x.values())) + rng.normal()
    )


def odd(x, rng):
    a, b = x.values()
    return {MARKUP: abs(a - 4) + len(b) / 9 + rng.normal(), "</td>" * 30: a + rng.normal()}


def scenario(x, rng):
    return SCENARIOS[x["plan"]] + rng.normal(0, 2)


def many(x, rng):
    return {f"queue {k}": 1e6 * (k / x["staff"] + rng.normal(0, 0.1)) for k in range(1, 7)}


TWO = {"limits": {"wait": (None, 2), "served": (0.9, None)}}
SIX = {"limits": {f"queue {k}": (None, 1e6) for k in range(1, 7)}, "max_replications": 40}
STUDIES = {
    "one output": (bowl, {"reorder": (-20, 20), "size": (-20, 20)}, {"guess": [(5, 5)]}),
    "limits": (desk, DESK, PRICED | TWO | {"crn": True}),
    "confirmed": (desk, DESK, PRICED | {"confirm": 50}),
    "trade-off": (desk, DESK, PRICED | {"tradeoff": {"wait": (0.5, 6)}}),
    "selection": (scenario, {"plan": gmrf.Choice(list(SCENARIOS))}, {"method": "select"}),
    "20 variables": (bowl, {f"buffer {k}": (0, 12) for k in range(20)}, {"guess": [[6] * 20]}),
    "failed": (fragile, DESK, PRICED | {"limits": {"wait": (None, -1)}, "on_error": "skip"}),
    "six limits": (many, DESK, PRICED | SIX),
    "no model": (bowl, {"a": (0, 99), "b": (0, 99)}, {"method": "dasso"}),
    "markup": (
        odd,
        {"W" * 90: (1, 9), "<b>": gmrf.Choice(["<i>", "</dl>", "日本語"])},
        {"objective": MARKUP, "limits": {"</td>" * 30: (None, 6)}, "guess": [(2, "</dl>")]},
    ),
}
# Elements that reach beyond the window, or whose content reaches beyond them.
CUT_OFF = """[...document.querySelectorAll('body *')].filter(e =>
    e.getBoundingClientRect().right > innerWidth + 0.5
    || (e.clientWidth && e.scrollWidth > e.clientWidth + 1)
).map(e => e.outerHTML.slice(0, 80))"""
PICTURES = "[...document.images].map(e => [e.naturalWidth, e.clientWidth, e.alt, e.src])"
USED_TAGS = "[...document.querySelectorAll('body *')].map(e => e.tagName)"
TAGS = {"STYLE", "P", "H1", "H2", "H3", "DL", "DT", "DD", "DIV", "IMG", "SPAN"}
TAGS |= {"TABLE", "THEAD", "TBODY", "TR", "TH", "TD"}
A4_PIXELS = 718  # within margins of 1 cm


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield (chromium := playwright.chromium.launch(executable_path=shutil.which("chromium")))
        chromium.close()


@pytest.mark.parametrize("name", STUDIES)
def test_nothing_is_cut_off_and_nothing_is_fetched(browser, name):
    simulate, bounds, options = STUDIES[name]
    result = gmrf.minimize(simulate, bounds, **{"max_replications": 200, "rng": 1, **options})
    FOLDER.mkdir(parents=True, exist_ok=True)
    result.report(file := FOLDER / f"{name}.html")
    page, heard = browser.new_page(), []
    page.on("request", lambda request: heard.append(request.url))
    page.on("console", lambda message: heard.append(message.text))
    page.goto(file.as_uri())
    for width in (400, 820, 1000, 1400):
        page.set_viewport_size({"width": width, "height": 800})
        page.screenshot(path=FOLDER / f"{name}-{width}.png", full_page=True)
        assert page.evaluate(CUT_OFF) == []
        pictures = page.evaluate(PICTURES)
        assert len(pictures) > 1 and all(own and drawn > 150 for own, drawn, _, _ in pictures)
    findings = page.locator(".findings").bounding_box()
    assert findings["y"] + findings["height"] < 800  # the first screen has them all

    page.emulate_media(media="print")
    page.set_viewport_size({"width": A4_PIXELS, "height": 800})
    assert page.evaluate(CUT_OFF) == []
    margins = dict.fromkeys(["top", "right", "bottom", "left"], "1cm")
    page.pdf(path=FOLDER / f"{name}.pdf", format="A4", margin=margins)

    assert [each for each in heard if not each.startswith("data:")] == [file.as_uri()]
    assert set(page.evaluate(USED_TAGS)) <= TAGS and all(alt for _, _, alt, _ in pictures)
    if name == "markup":
        assert MARKUP in page.inner_text("body") and "(" + "W" * 90 in page.inner_text("body")
        drawings = [base64.b64decode(each[3].partition(",")[2]).decode() for each in pictures]
        assert any(">&lt;/dl&gt;<" in drawing for drawing in drawings)
    page.close()


def test_the_tutorial_ends_in_a_confirmed_answer(browser, tmp_path, monkeypatch):
    """Its screenshot, build/browser/report.png, is the picture in docs/images."""
    steps = (ROOT / "docs" / "tutorial.md").read_text().partition("\n## 6.")[0]
    monkeypatch.chdir(tmp_path)
    exec("\n".join(re.findall(r"(?ms)^```python\n(.*?)^```$", steps)), {})
    page = browser.new_page(viewport={"width": 900, "height": 800})
    page.goto((tmp_path / "desk.html").as_uri())
    below = page.locator("h2").first.bounding_box()["y"]
    page.screenshot(
        path=FOLDER / "report.png", clip={"x": 0, "y": 0, "width": 900, "height": below - 10}
    )
    said = page.inner_text(".findings")
    assert "which meets its limit of at most 5." in said and "fresh replications" in said
    page.close()
