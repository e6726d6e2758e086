"""Retake the pictures of the local page in docs/images. It needs Playwright, and Chromium on the PATH."""

import io
import json
import random
import shutil
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

import openpyxl

IMAGES = Path(__file__).parents[1] / "docs/images"
_HEADINGS = (
    "Bldg #|School|Building Name|Lat|Long|Yr Built|Yr Retrofit|No. of Stories|Structural System|Use|"
    "Replacement Value ($)|Avg. Headcount|Soil Class|Soft Story?|Shelter?"
)
_PARTS = {"Main": "Classroom", "Gym": "Gymnasium", "Classroom wing": "Classroom", "Annex": "Office"}
# With the years in which each was built. BRK is the district's own code for unreinforced brick.
_SYSTEMS = {
    "BRK": (1908, 1932),
    "Wood frame": (1950, 2015),
    "CMU": (1950, 1990),
    "C2": (1950, 2000),
    "Tilt-up": (1965, 2005),
    "Steel braced frame": (1975, 2018),
    "RM1": (1960, 2018),
}


def write_district(path):
    """An invented district's 40 buildings, with a title above and a total below, as such workbooks have."""
    draw, rows = random.Random(1), []
    for school in range(1, 11):
        north, east = draw.uniform(40.68, 40.79), draw.uniform(-111.97, -111.84)
        for letter, (name, use) in zip("ABCD", _PARTS.items(), strict=True):
            system = list(_SYSTEMS)[len(rows) % len(_SYSTEMS)]
            year, size, stories = draw.randint(*_SYSTEMS[system]), draw.randint(8, 80), draw.randint(1, 2)
            place = [round(each + draw.uniform(-0.004, 0.004), 5) for each in (north, east)]
            flags = ["Yes" if each else "No" for each in (stories > 1 and len(rows) % 5 == 0, name == "Gym")]
            built = [f"c. {year}" if not rows else year, 2004 if len(rows) == 14 else None, stories, system]
            sizes = [450_000 * size, 2 * size, draw.choice(["C", "D", "D", "E"])]
            rows.append([f"{100 + school}-{letter}", f"School {school}", name, *place, *built, use, *sizes, *flags])
    workbook = openpyxl.Workbook()
    total = ["TOTAL", *[None] * 9, sum(row[10] for row in rows)]
    for row in (["Invented School District"], [], _HEADINGS.split("|"), *rows, total):
        workbook.active.append(row)
    workbook.save(path)
    return path


@contextmanager
def served(folder):
    """The address of `quakeworth serve`, while it runs."""
    arguments = ["serve", "--port", "0", "--no-browser", "--json", "--folder", str(folder)]
    with subprocess.Popen([sys.executable, "-m", "quakeworth", *arguments], stdout=subprocess.PIPE) as server:
        try:
            yield json.loads(server.stdout.readline())["url"]
        finally:
            server.terminate()


def _take(page, name, last, first=None):
    """From the top of the page, or of `first`, to the bottom of `last`."""
    from PIL import Image

    page.wait_for_selector(last)
    page.mouse.move(0, 0)
    page.evaluate("document.activeElement.blur(); scrollTo(0, 0)")
    top = page.locator(first).first.bounding_box()["y"] - 12 if first else 0
    end = page.locator(last).first.bounding_box()
    clip = {"x": 0, "y": top, "width": page.viewport_size["width"], "height": end["y"] + end["height"] + 12 - top}
    taken = page.screenshot(full_page=True, clip=clip, style=".sticky { position: static }")
    picture = Image.open(io.BytesIO(taken)).convert("RGB")
    picture.quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(
        IMAGES / f"page-{name}.png", optimize=True
    )


def _walk_through(page, folder):
    page.goto("/")
    _take(page, "start", ".pair")
    page.goto("/building?example")
    _take(page, "building", ".sketches >> nth=1")
    page.click("text=Estimate the risk")
    _take(page, "answer", "#retrofit")
    page.goto("/list")
    page.set_input_files("#file", write_district(folder / "Invented district.xlsx"))
    _take(page, "columns", "#columns")
    _take(page, "values", "#values-type", "#values")
    page.get_by_label("Avg. Headcount").select_option("occupants")
    page.get_by_label("BRK").select_option("URM")
    page.click("text=Continue")
    page.click("text=Get the answer")
    page.wait_for_selector("#map .point")
    _take(page, "ranking", "#ranking tbody tr >> nth=3")
    page.click("text=Ask another question")
    page.check("[value=what_if]")
    page.click(".chips button")
    page.fill("#magnitude", "7.0")
    _take(page, "question", ".actions")
    page.click("text=Get the answer")
    page.wait_for_selector("#map .point")
    _take(page, "what-if", "#ranking tbody tr >> nth=3")


def main():
    from playwright.sync_api import sync_playwright

    IMAGES.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as folder, served(Path(folder) / "work") as url, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(base_url=url, viewport={"width": 1000, "height": 700})
        page.set_default_timeout(300_000)
        _walk_through(page, Path(folder))


if __name__ == "__main__":
    main()
