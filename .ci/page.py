"""Take one building through the installed page, with nothing but what a plain install has."""

import sys
import tempfile
import time
from pathlib import Path

import httpx

sys.path.append(str(Path(__file__).parents[1] / "scripts"))
from page_screenshots import served

FORM = {"place": "94612", "type": "URM", "occupancy": "COM1", "stories": 2, "year_built": 1910}

with tempfile.TemporaryDirectory() as folder, served(folder) as url:
    page = httpx.Client(base_url=url, headers={"Origin": url[:-1]}, trust_env=False, timeout=60)
    for part in ("/", "/building", "/static/page.css", "/static/plotly.js"):
        page.get(part).raise_for_status()
    run = page.post("/building", data=FORM | {"replacement_cost": "2 million"}).headers["location"]
    while page.get(f"{run}/status").json()["state"] == "running":
        time.sleep(0.1)
    for part in (run, f"{run}/files/lender.html", f"{run}/files/building.toml"):
        page.get(part).raise_for_status()
