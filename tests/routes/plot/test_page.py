"""The page, in a headless Chromium: the one on the PATH, or the one that CHROMIUM names."""

import os
import shutil

import numpy as np
import pypdfium2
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
def town_address(tmp_path_factory):
    """A grid of short named streets, with cues for several sheets, and a second outing far off."""
    folder, side = tmp_path_factory.mktemp("town"), 9
    nodes = {side * y + x + 1: (2 * x, 1.3 * y) for x in range(side) for y in range(side)}
    ways = [[at, at + 1] for at in nodes if at % side]
    ways += [[at, at + side] for at in nodes if at + side in nodes] + [[101, 102], [102, 103]]
    nodes |= {101: (30, 0), 102: (31, 0), 103: (31, 0.1)}
    listed = [osm_way(at, way, f"highway=path,name=Lane {at}") for at, way in enumerate(ways, 1)]
    (folder / "map.osm").write_text(osm(osm_nodes(nodes), *listed))
    tour(folder / "map.osm", folder / "run", mode="postman", start=1)
    plot(folder / "run", folder / "run.html")
    return (folder / "run.html").as_uri()


@pytest.fixture(scope="module")
def browser():
    program = shutil.which(os.environ.get("CHROMIUM", "chromium"))
    assert program, "install chromium, or set CHROMIUM to the path of a browser of its family"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=NO_NETWORK)


@pytest.fixture
def opened(browser, address, town_address):
    """Opens the page, which must make no request and cause no complaint."""
    pages, requests, complaints = [], set(), []

    def open_page(address=address, **device):
        pages.append(page := browser.new_page(offline=True, **device))
        page.on("request", lambda request: requests.add(request.url))
        page.on("pageerror", complaints.append)
        page.on("console", lambda message: complaints.append(message.text))
        page.goto(address)
        return page

    yield open_page
    for page in pages:
        page.close()
    assert (requests - {address, town_address}, complaints) == (set(), [])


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


@pytest.mark.parametrize("way", ["reload", "back"])
def test_the_outing_and_the_cue_outlast_a_reload_and_a_visit_elsewhere(opened, way):
    page = opened(**PHONE)
    page.select_option("#choice", label="Outing 2: 0.44 km")
    page.locator("li.u-turn:visible").tap()
    if way == "reload":
        page.reload()
    else:
        page.goto("about:blank")
        page.go_back()
    expect(page.locator("#choice")).to_have_value("1")
    expect(current_cue(page)).to_have_text(f"U-turn {NAMES[2]}")
    assert ink(page, "1668d4") is None
    page.select_option("#choice", "-1")
    page.reload()
    expect(page.locator("#choice")).to_have_value("-1")


def test_the_keyboard_leads_from_the_menu_to_the_cues(opened):
    page = opened(**DESKTOP)
    page.focus("#choice")
    for key in "ArrowDown", "ArrowRight":
        page.keyboard.press(key)
    expect(page.locator("#choice")).to_have_value("0")
    expect(current_cue(page)).to_have_text(f"Right {NAMES[1]}")
    page.focus("#speed")
    for key in "Tab", "Tab", "Tab", "Enter":
        page.keyboard.press(key)
    expect(current_cue(page)).to_have_text(f"U-turn {NAMES[1]}")
    page.keyboard.press("ArrowRight")
    expect(page.locator("li[aria-current]")).to_be_focused()


SPY_ON_TEXT = """() => {
  const pen = document.querySelector("canvas").getContext("2d"), { fillText, scale } = pen;
  pen.scale = (...given) => (window.texts = [], scale.apply(pen, given));
  pen.fillText = (text, x, y, ...rest) => {
    texts.push([text, x, y, pen.measureText(text).width]);
    fillText.call(pen, text, x, y, ...rest);
  };
}"""


def texts_on_the_map(page):
    """Each text of the next picture, with its middle and its width."""
    return page.evaluate("new Promise(requestAnimationFrame).then(() => window.texts)")


def test_a_tap_shows_the_junction_close_with_its_two_ways_and_its_street(opened):
    page = opened(**PHONE)
    page.select_option("#choice", "0")
    page.locator("li.right:visible").tap()
    box = page.locator("canvas").bounding_box()
    middle = [box["width"] / 2, box["height"] / 2]
    way_in, way_out = ink(page, "9fe0f5"), highlight(page)
    assert way_in[:2] == pytest.approx(middle, abs=15)
    assert way_out[:2] == pytest.approx(middle, abs=15)
    assert way_in[3] > box["height"] - 5 > way_out[3]
    assert way_out[2] > box["width"] - 5 > way_in[2]
    expect(page.locator("#scale")).to_have_text("50 m")


def test_a_short_street_is_shown_closer_than_a_long_one(opened, town_address):
    page = opened(town_address, **PHONE)
    page.select_option("#choice", "1")
    for name, scale in ("Lane 146", "20 m"), ("Lane 145", "50 m"):
        page.locator("li:visible", has_text=name).first.tap()
        expect(page.locator("#scale")).to_have_text(scale)


def test_every_cue_is_named_on_a_phone(opened, town_address):
    page = opened(town_address, **PHONE)
    page.evaluate(SPY_ON_TEXT)
    page.select_option("#choice", "0")
    page.locator("li.start:visible").tap()
    for _ in range(12):
        text, x, y, width = texts_on_the_map(page)[0]
        assert text == current_cue(page).inner_text()
        assert width / 2 < x < 360 - width / 2
        assert 0 < y < page.locator("canvas").bounding_box()["height"]
        page.keyboard.press("ArrowRight")


def test_a_cue_that_is_tapped_twice_stays(opened, town_address):
    page = opened(town_address, **PHONE)
    page.select_option("#choice", "0")
    row = page.locator("li:visible").nth(3)
    box = row.bounding_box()
    for _ in range(2):
        page.touchscreen.tap(100, box["y"] + 10)
        expect(row).to_have_attribute("aria-current", "step")
        assert row.bounding_box() == box


def test_no_button_and_no_distance_mark_hides_a_junction(opened, town_address):
    page = opened(town_address, **DESKTOP)
    page.evaluate(SPY_ON_TEXT)
    page.select_option("#choice", "0")
    marks = np.array([text[1:3] for text in texts_on_the_map(page) if text[0].isdigit()])
    junctions = np.array(page.evaluate("state.trail.points.map(view.pixel)"))[:, :2].astype(float)
    assert len(marks) > 3
    assert np.linalg.norm(marks[:, None] - junctions, axis=2).min() > 12
    box = page.locator("canvas").bounding_box()
    for button in "#closer", "#farther", "#fit":
        assert page.locator(button).bounding_box()["y"] >= box["y"] + box["height"]


def printed(page, **options):
    """The text of each sheet, and the first sheet's black pixels."""
    sheets = pypdfium2.PdfDocument(page.pdf(**options))
    picture = sheets[0].render(grayscale=True).to_numpy()
    return [sheet.get_textpage().get_text_range() for sheet in sheets], picture < 80


@pytest.mark.parametrize(("device", "paper"), [(DESKTOP, "A4"), (PHONE, "Letter")])
def test_print_shows_the_whole_outing_and_names_it_on_each_sheet(
    opened, town_address, device, paper
):
    page = opened(town_address, **device)
    page.select_option("#choice", "0")
    texts, black = printed(page, format=paper)
    assert len(texts) > 2
    assert all("Outing 1" in text and "Outing 2" not in text for text in texts)
    assert black.any(axis=0).mean() > 0.7
    assert black.sum(axis=1).max() > 400  # A street runs across the sheet, in black.
    assert "200 m" in texts[0]
    assert texts[0].count("Lane") > 40
    page.locator("li:visible").nth(2).click()
    page.click("#closer")
    assert (printed(page, format=paper)[1] == black).all()


def test_all_outings_are_printed_each_with_its_map(opened):
    texts, _ = printed(opened(**DESKTOP), format="A4")
    assert [("Outing 1" in text, "Outing 2" in text) for text in texts] == [
        (False, False), (True, False), (False, True),
    ]  # fmt: skip
    assert all("OpenStreetMap" in text for text in texts)
