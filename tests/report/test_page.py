from itertools import combinations

import pytest
from stored_runs import AWKWARD, awkward_run, make_run

from metrebench.cli import report

METRES = {f"song{i}": metre for i, metre in enumerate([4] * 30 + [3] * 10)}


@pytest.fixture
def show(browser, tmp_path):
    """Open a run's page, alone in a folder. Any error, or any request for another file, fails the test."""
    pages, faults = [], []

    def open_page(run, *options, **context):
        run.save(tmp_path / "run")
        report.main([str(tmp_path / "run"), "-o", str(tmp_path / "out"), *options])
        address = (tmp_path / "out" / "report.html").rename(tmp_path / "alone.html").as_uri()
        pages.append(page := browser.new_page(**context))
        page.on("pageerror", faults.append)
        page.on("console", faults.append)
        page.on("request", lambda request: request.url == address or faults.append(request.url))
        page.goto(address)
        return page

    yield open_page
    for page in pages:
        page.close()
    assert not faults


def two_datasets():
    answers = {"majority": [4] * 40, "waltzer": [3] * 40, "ace": [*[4] * 30, *[3] * 9, None]}
    datasets = {"songs": (METRES, answers), "fives": ({"five": 5}, {"ace": [5], "waltzer": [3]})}
    return make_run(datasets, seconds={"majority": 0.001, "waltzer": 2.0, "ace": 10.0})


def column(table, index=0):
    return table.locator(f"tbody tr > :nth-child({index + 1})").all_text_contents()


@pytest.mark.slow
def test_the_overview_comes_first_and_the_leaderboard_sorts_by_number(show):
    page = show(two_datasets())
    assert page.get_by_role("table", name="Balanced accuracy").is_visible()
    page.get_by_role("link", name="songs").click()
    table = page.locator("#dataset-1").get_by_role("table", name="Leaderboard")
    table.wait_for()
    assert not page.locator("#overview").is_visible()
    assert column(table) == ["ace", "majority", "waltzer"]
    table.get_by_role("button", name="seconds").click()
    assert column(table, 7) == ["10.00", "2.00", "0.001"]
    table.get_by_role("button", name="accuracy").click()
    table.get_by_role("button", name="accuracy").press("Enter")
    assert column(table) == ["waltzer", "majority", "ace"]


def test_mistakes_can_be_filtered_and_all_can_be_reached(show):
    page = show(two_datasets())
    page.get_by_role("link", name="songs").click()
    card = page.locator("#dataset-1 .mistakes")
    card.get_by_role("button", name="Show more").click()
    assert len(column(card)) == 41
    card.locator("[name=metre]").select_option("3")
    assert card.locator("output").text_content() == "11 of 41 mistakes"
    card.get_by_role("searchbox").fill("SONG39")
    assert column(card, 1) == ["majority", "ace"]
    card.locator("[name=detector]").select_option("ace")
    assert card.locator("td").all_text_contents() == ["song39", "ace", "3", "abstained", "unsure of song39"]


def test_the_chart_puts_the_slow_and_accurate_at_the_top_right(show):
    page = show(two_datasets(), java_script_enabled=False)
    ace, waltzer = (
        page.locator("#dataset-1 .point", has_text=name).locator("circle").bounding_box()
        for name in ("ace", "waltzer")
    )
    assert ace["x"] > waltzer["x"] and ace["y"] < waltzer["y"]


@pytest.mark.slow
def test_users_text_is_shown_as_it_is_and_never_run(show):
    page = show(awkward_run(), "--by", "genre", "--title", AWKWARD[0], viewport={"width": 390, "height": 800})
    page.get_by_role("link", name=AWKWARD[1]).click()
    page.locator("#dataset-1").get_by_role("button", name="Show more").click()
    assert page.title() == AWKWARD[0]
    assert set(column(page.locator("#dataset-1 .mistakes"))) == set(AWKWARD)
    assert set(column(page.locator("#dataset-1").get_by_role("table", name="Leaderboard"))) == set(AWKWARD)
    assert page.evaluate("[window.hacked ?? 0, document.images.length]") == [0, 0]
    assert page.evaluate("document.documentElement.scrollWidth") == 390


@pytest.mark.slow
def test_labels_of_close_detectors_do_not_cover_each_other(show):
    page = show(make_run({"songs": (METRES, {f"detector_{i}": [4] * 40 for i in range(14)})}))
    boxes = [label.bounding_box() for label in page.locator(".point text").all()]
    assert len(boxes) == 14
    for a, b in combinations(boxes, 2):
        assert abs(a["y"] - b["y"]) > 12 or a["x"] + a["width"] < b["x"] or b["x"] + b["width"] < a["x"]
