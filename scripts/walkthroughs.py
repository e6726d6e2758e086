"""Follow the manual's walk-throughs, and retake their pictures: python scripts/walkthroughs.py

It needs the extra `dev`, and Chromium on the PATH. The tests follow the same steps, without the pictures.
"""

import contextlib
import io
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

DOCS = Path(__file__).parents[1] / "docs"
PAGES = sorted((DOCS / "walkthroughs").glob("*.md"))
STEP = re.compile(
    r'```\w+ title="(?P<file>[^",]+)(?P<continued>, continued)?"\n(?P<text>.*?)```'
    r"|```sh\n(?P<commands>.*?)```"
    r"|!\[[^]]*\]\(\.\./images/(?P<picture>[\w-]+)\.png\)",
    re.DOTALL,
)
# Each picture's report, and the selectors of the element at its top and of the first one below it.
PICTURES = {
    "loan-summary": ("lakeside-results/lender.html", "body", "h2:has-text('The property')"),
    "loan-losses": ("lakeside-results/lender.html", "h2:has-text('Scenario loss')", "h2:has-text('Building stab')"),
    "loan-retrofit": ("lakeside-results/lender.html", "h2:has-text('Retrofit')", "h2:has-text('Method')"),
    "retrofit-first-page": ("office-results/report.html", "body", "h2:has-text('The alternatives')"),
    "retrofit-decision": (
        "office-results/report.html",
        "h2:has-text('The alternatives')",
        "h3:has-text('Life safety')",
    ),
    "retrofit-safety": ("office-results/report.html", "h3:has-text('Life safety')", "h2:has-text('How it could')"),
    "schools-summary": ("schools-results/report.html", "body", "h2:has-text('Map')"),
    "schools-ranking": ("schools-results/report.html", "h2:has-text('Priority')", "h2:has-text('Totals')"),
    "schools-budget": ("schools-retrofit/report.html", "body", "h2:has-text('Map')"),
    "schools-what-if": ("schools-scenario/report.html", "body", "h2:has-text('Map')"),
    "morning-summary": ("city/inventory-scenario/report.html", "body", "h2:has-text('Order of inspection')"),
    "morning-sheet": ("frame/building-results/tagging_sheet.html", "body", "h2:has-text('For comparison')"),
}
WIDTH, MARGIN, COLORS = 880, 8, 160


def follow(page, run, on_picture):
    """In the current folder, write the page's files and `run` the arguments of its commands, in the page's order."""
    for step in STEP.finditer(page.read_text(encoding="utf-8")):
        if step["file"]:
            with Path(step["file"]).open("a" if step["continued"] else "w", encoding="utf-8") as file:
                file.write(step["text"])
        elif step["picture"]:
            on_picture(step["picture"])
        else:
            for line in step["commands"].replace("\\\n", " ").splitlines():
                run(*shlex.split(line.removeprefix("quakeworth ")))


def take_picture(tab, name):
    from PIL import Image

    report, first, after = PICTURES[name]
    tab.goto(Path(report).resolve().as_uri(), wait_until="networkidle")
    top, bottom = (max(tab.locator(each).first.bounding_box()["y"] - MARGIN, 0) for each in (first, after))
    shot = tab.screenshot(full_page=True, clip={"x": 0, "y": top, "width": WIDTH, "height": bottom - top})
    small = Image.open(io.BytesIO(shot)).convert("RGB").quantize(COLORS, Image.Quantize.MAXCOVERAGE, kmeans=1)
    small.save(DOCS / f"images/{name}.png", optimize=True)


def main():
    from playwright.sync_api import sync_playwright

    def run(*arguments):
        subprocess.run([sys.executable, "-m", "quakeworth", *arguments], check=True, capture_output=True)

    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=quiet)
        tab = browser.new_context(offline=True, viewport={"width": WIDTH, "height": 1200}).new_page()
        for page in PAGES:
            follow(page, run, lambda name: take_picture(tab, name))


if __name__ == "__main__":
    main()
