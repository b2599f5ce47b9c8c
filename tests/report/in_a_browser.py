"""Reports in Chromium, narrow and wide. `make browser` runs this; `make test` does not."""

import base64
import shlex
import shutil
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

SCREENSHOTS = Path(__file__).parents[2] / "build" / "browser"
MARKUP = "<img src=x onerror=document.title='run'>&amp;$_$"
MODEL = f"""
def desk(x, rng):
    load = x["rate"] ** -0.2 * dict(fifo=9, edd=7, spt=8)[x["rule"]] / x["staff"]
    wait = load**2 * rng.gamma(8, 1 / 8)
    cost = 30 * x["staff"] + 90 * x["rate"] + rng.normal(0, 4)
    return dict(cost=cost, wait=wait, served=rng.random() > load / 20, queue=3 * wait)
def odd(x, rng):
    a, b = x.values()
    return {{{MARKUP!r}: abs(a - 4) + len(b) / 9 + rng.normal(), "</td>" * 30: a + rng.normal()}}
"""
STUDIES = {
    "inventory": "inventory_100 --crn --guess 30,30 --max-replications 600",
    "desk": "model.py:desk --var staff=1:30 --var rule=choice:fifo,edd,spt --var rate=log:1e-3:1 "
    "--objective cost --limit 'wait <= 2' --limit 'served >= 0.8' --guess 12,fifo,0.1 "
    "--max-replications 500",
    "staffing": "staffing --crn --guess 9,9,9,9,9 --max-replications 600",
    "housing": "housing --max-replications 200",
    "dasso": "inventory_100 --method dasso --max-replications 600",
    "markup": shlex.join(
        [
            *("model.py:odd", f"--var={'W' * 90}=1:9", "--var=<b>=choice:<i>,</dl>,日本語"),
            *("--objective", MARKUP, "--guess", "2,</dl>", "--max-replications", "80"),
        ]
    ),
}
OVERFLOWING = """[...document.querySelectorAll('body *')].filter(e => !e.closest('.scroll *'))
    .filter(e => e.getBoundingClientRect().right > innerWidth + 0.5).map(e => e.tagName)"""
SCROLLING = "[...document.querySelectorAll('.scroll')].some(e => e.scrollWidth > e.clientWidth)"
PICTURES = "[...document.images].map(e => [e.naturalWidth, e.clientWidth, e.alt, e.src])"
TAGS = {"MAIN", "P", "H1", "H2", "DL", "DT", "DD", "DIV", "IMG"}
TAGS |= {"TABLE", "THEAD", "TBODY", "TR", "TH", "TD"}


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield (chromium := playwright.chromium.launch(executable_path=shutil.which("chromium")))
        chromium.close()


@pytest.mark.parametrize("name", STUDIES)
def test_a_report_fits_the_screen_and_fetches_nothing(cli, browser, name):
    Path("model.py").write_text(MODEL)
    cli(f"run {STUDIES[name]} --seed 1 --html r.html")
    address = Path("r.html").resolve().as_uri()
    for width in (360, 1280):
        page, heard = browser.new_page(viewport={"width": width, "height": 800}), []
        page.on("request", lambda request, heard=heard: heard.append(request.url))
        page.on("console", lambda message, heard=heard: heard.append(message.text))
        page.goto(address)
        page.screenshot(path=SCREENSHOTS / f"{name}-{width}.png", full_page=True)
        assert [each for each in heard if not each.startswith("data:")] == [address]
        assert page.evaluate(OVERFLOWING) == []
        assert not page.evaluate(SCROLLING) or name == "markup"
        answer = page.locator(".answer dd").first.bounding_box()
        assert answer["y"] + answer["height"] < 800
        pictures = page.evaluate(PICTURES)
        assert len(pictures) > 2 and all(own and drawn > 300 for own, drawn, _, _ in pictures)
        assert (
            set(page.evaluate("[...document.querySelectorAll('body *')].map(e => e.tagName)"))
            <= TAGS
        )
        assert all(alt and source.startswith("data:") for _, _, alt, source in pictures)
        if name == "markup":
            assert MARKUP in page.inner_text("main") and "(" + "W" * 90 in page.inner_text("main")
            drawings = [base64.b64decode(each[3].partition(",")[2]).decode() for each in pictures]
            assert any(">&lt;/dl&gt;<" in drawing for drawing in drawings)
        page.close()
