"""The page, in a headless Chromium: the one on the PATH, or the one that CHROMIUM names."""

import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from eulerstr_spark import plot, tour
from tests.routes.map_support import osm, osm_nodes, osm_way

pytestmark = pytest.mark.process

NAMES = [
    "</script><script>document.title = 'run'</script>",
    "<img src=x onerror=\"document.title = 'run'\">",
    "<!-- $title &amp; Ääkatu",
]
NODES = {1: (0, 0), 2: (0, 4), 3: (4.3, 4), 4: (8, 0), 5: (8, 2)}
WAYS = [[1, 2], [2, 3], [4, 5]]
DESKTOP = {"viewport": {"width": 1280, "height": 760}}
PHONE = {"viewport": {"width": 360, "height": 640}, "is_mobile": True, "has_touch": True}
NO_NETWORK = [
    *("--disable-background-networking", "--disable-component-update", "--disable-sync"),
    *("--disable-gpu", "--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND"),
]


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    """A page with two outings: round a corner and back, and along one street and back."""
    folder = tmp_path_factory.mktemp("page")
    tags = [f"highway=path,name={name}" for name in NAMES]
    (folder / "map.osm").write_text(osm(osm_nodes(NODES), *map(osm_way, (1, 2, 3), WAYS, tags)))
    tour(folder / "map.osm", folder / "<i>run", mode="postman", start=1)
    plot(folder / "<i>run", folder / "run.html")
    return (folder / "run.html").as_uri()


@pytest.fixture(scope="module")
def browser():
    program = shutil.which(os.environ.get("CHROMIUM", "chromium"))
    assert program, "install chromium, or set CHROMIUM to the path of a browser of its family"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=NO_NETWORK)


@pytest.fixture
def opened(browser, address):
    """Opens the page, which must make no request and cause no complaint."""
    pages, requests, complaints = [], set(), []

    def open_page(**device):
        pages.append(page := browser.new_page(offline=True, **device))
        page.on("request", lambda request: requests.add(request.url))
        page.on("pageerror", complaints.append)
        page.on("console", lambda message: complaints.append(message.text))
        page.goto(address)
        return page

    yield open_page
    for page in pages:
        page.close()
    assert (requests, complaints) == ({address}, [])


def current_cue(page):
    return page.locator("li[aria-current] span")


def ink(page, colour):
    """The box around the map's pixels of this colour: left, top, right and bottom."""
    return page.evaluate(
        """async (colour) => {
          for (const _ of [1, 2]) await new Promise(requestAnimationFrame);
          const canvas = document.querySelector("canvas"), { width, height } = canvas;
          const copy = new OffscreenCanvas(width, height).getContext("2d");
          copy.drawImage(canvas, 0, 0);
          const { data } = copy.getImageData(0, 0, width, height), xs = [], ys = [];
          for (let i = 0; i < width * height; i++) {
            if (data[4 * i] * 65536 + data[4 * i + 1] * 256 + data[4 * i + 2] === colour) {
              xs.push(i % width), ys.push(Math.floor(i / width));
            }
          }
          return xs.length ? [Math.min(...xs), ys[0], Math.max(...xs), ys.at(-1)] : null;
        }""",
        int(colour, 16),
    )


def highlight(page):
    return ink(page, "ffd84d")


@pytest.mark.parametrize("scripts", [True, False])
def test_names_stay_text_and_show_even_without_scripts(opened, scripts):
    page = opened(java_script_enabled=scripts)
    assert page.title() == page.inner_text("h1") == "<i>run"
    assert set(page.locator("bdi").all_text_contents()) == set(NAMES)
    assert (page.locator("script").count(), page.locator("img").count()) == (1, 0)
    expect(page.locator("canvas" if scripts else "#map > svg")).to_be_visible()
    expect(page.get_by_text("© OpenStreetMap contributors")).to_be_visible()


@pytest.mark.parametrize("device", [DESKTOP, PHONE])
def test_the_cues_and_the_map_keep_in_step_with_the_slider(opened, device):
    page = opened(**device)
    assert ink(page, "1668d4")[2] < ink(page, "e04a1f")[0]
    page.select_option("#choice", label="Outing 1: 1.51 km")
    expect(page.locator("li:visible")).to_have_count(5)
    left, top, right, bottom = highlight(page)
    assert bottom - top > 10 * (right - left)

    page.fill("#scrub", "500")
    expect(current_cue(page)).to_have_text(f"Right {NAMES[1]}")
    expect(page.locator("#progress")).to_have_text("0.50 of 1.51 km")
    left, top, right, bottom = highlight(page)
    assert right - left > 10 * (bottom - top)
    bar = page.locator("#scale")
    metres_per_pixel = int(bar.inner_text().removesuffix(" m")) / bar.bounding_box()["width"]
    assert (right - left - 10) * metres_per_pixel == pytest.approx(308, rel=0.03)

    page.click("#next")
    expect(current_cue(page)).to_have_text(f"U-turn {NAMES[1]}")
    page.locator("li.finish:visible").click()
    expect(page.locator("#progress")).to_have_text("1.51 of 1.51 km")
    for part in ("#choice", "canvas", "#play", "#speed", "li[aria-current]"):
        expect(page.locator(part)).to_be_in_viewport(ratio=0.99)


def test_an_outing_plays_to_its_finish_and_stops(opened):
    page = opened(**DESKTOP)
    page.get_by_role("heading", name="Outing 2").click()
    expect(current_cue(page)).to_contain_text(NAMES[2])
    page.select_option("#speed", "10")
    page.click("#play")
    expect(current_cue(page)).to_have_text("Finish", timeout=30_000)
    expect(page.locator("#play")).to_have_attribute("aria-pressed", "false")


def test_a_mouse_pans_and_zooms(opened):
    page = opened(**DESKTOP)
    page.click("#previous")
    fitted = highlight(page)
    page.mouse.move(800, 300)
    page.mouse.down()
    page.mouse.move(850, 310)
    page.mouse.up()
    assert highlight(page)[:2] == pytest.approx([fitted[0] + 50, fitted[1] + 10], abs=1)
    page.mouse.wheel(0, 280)
    expect(page.locator("#scale")).to_have_text("100 m")
    assert highlight(page)[3] - highlight(page)[1] < 0.6 * (fitted[3] - fitted[1])
    page.click("#fit")
    assert highlight(page) == fitted


def test_two_fingers_zoom(opened):
    page = opened(**PHONE)
    page.click("#previous")
    before, screen = highlight(page), page.context.new_cdp_session(page)
    for kind, reach in [("touchStart", 80), ("touchMove", 60), ("touchMove", 40)]:
        fingers = [{"x": 160 + side * reach, "y": 200} for side in (-1, 1)]
        screen.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})
    after = highlight(page)
    assert (after[3] - after[1] - 10) / (before[3] - before[1] - 10) == pytest.approx(0.5, abs=0.05)
