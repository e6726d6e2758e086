"""Every file and command of the walk-throughs is run, and the figures in their prose are those that come out."""

import re
from pathlib import Path

import pandas as pd
import pytest
import walkthroughs

import quakeworth

# They make a dozen whole runs.
pytestmark = pytest.mark.peer


def results_in(folder):
    (file,) = Path(folder).glob("*.json")
    return quakeworth.read_results(file)


@pytest.fixture
def follow(cli, monkeypatch, tmp_path):
    """Follows a page, and returns a function that gives the figure at the # of a phrase in it."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        done = cli(*arguments)
        assert done.status == 0, done.stderr

    def has_report(picture):
        assert (tmp_path / walkthroughs.PICTURES[picture][0]).is_file()

    def follow_page(name):
        page = walkthroughs.DOCS / f"walkthroughs/{name}.md"
        walkthroughs.follow(page, run, has_report)
        prose = " ".join(page.read_text(encoding="utf-8").split())

        def quoted(phrase):
            figure = re.search(re.escape(phrase).replace(r"\#", r"(\d+(?:\.\d+)?)"), prose)[1]
            # The prose rounds to a digit or two. A larger change calls for new prose and new pictures.
            return pytest.approx(float(figure) / (100 if "#%" in phrase else 1), rel=0.1)

        return quoted

    return follow_page


def test_a_loan(follow):
    quoted, result = follow("loan"), results_in("lakeside-results")
    assert result["estimate"]["scenario_expected_loss_ratio"] == quoted("The SEL is #%")
    assert result["estimate"]["scenario_upper_loss_ratio"] == pytest.approx(1)
    _, braced, upgraded = (
        each["building"]["scenario_expected_loss"] / 3.2e6 for each in result["decision"]["alternatives"]
    )
    assert (braced, upgraded) == (quoted("brings the SEL to #%"), quoted("upgrade brings it to #%"))
    assert upgraded < 0.2 < braced


def test_a_retrofit(follow):
    quoted, decision = follow("retrofit"), results_in("office-results")["decision"]
    assert decision["best"] == "Fix the ground story"
    assert decision["alternatives"][1]["benefit_cost_ratio"] == quoted("avoids # dollars")
    now, fixed, walls, insured = (each["building"]["collapse_in_50_years"] for each in decision["alternatives"])
    assert (now, fixed) == (quoted("50 years from #%"), quoted("to #%, but"))
    assert walls < 0.01 < fixed < now == insured


def test_a_school_district(follow):
    quoted, ranking = follow("school-district"), pd.read_csv("schools-results/results.csv")
    assert len(ranking) == 11
    assert list(ranking["Name"][:2]) == ["Birch Middle main", "Cedar High old main"]
    deaths = ranking["annual_fatalities"]
    assert deaths[:2].sum() / deaths.sum() == quoted("account for #%")
    assert results_in("schools-retrofit")["annual_lives_saved"] / deaths.sum() == quoted("avoids #%")
    assert results_in("schools-scenario")["totals"]["red"]["expected"] == quoted("# of the eleven")


def test_the_morning_after(follow):
    quoted = follow("morning-after")
    assert results_in("city/inventory-scenario")["priorities"][0] == quoted("the # buildings of priority")
    tagged = quakeworth.retag("frame/building-results", state="DS3", residual_drift="0.5 %")
    assert (tagged["tag"], tagged["damage_states"][0]["capacity_loss"]) == ("yellow", quoted("has lost #%"))
