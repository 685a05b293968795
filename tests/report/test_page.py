import re
from itertools import combinations

import pytest
from stored_runs import AWKWARD, awkward_run, grid, make_run, timed_run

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
    assert page.get_by_role("table", name="Recorded music", exact=True).is_visible()
    page.get_by_role("link", name="songs").click()
    table = page.locator("#dataset-1").get_by_role("table", name="Leaderboard")
    table.wait_for()
    assert not page.locator("#overview").is_visible()
    assert column(table) == ["ace", "majority", "waltzer"]
    table.get_by_role("button", name="seconds").click()
    assert column(table, 6) == ["10.00", "2.00", "0.001"]
    table.get_by_role("button", name="accuracy").click()
    table.get_by_role("button", name="accuracy").press("Enter")
    assert column(table) == ["waltzer", "majority", "ace"]


def test_mistakes_can_be_filtered_and_the_filters_survive_back(show):
    page = show(two_datasets())
    card, count = page.locator("#mistakes .card"), page.locator("#mistakes output")
    page.get_by_role("link", name="Mistakes").click()
    card.get_by_role("button", name="Show more").click()
    assert len(column(card)) == 42 and set(column(card, 1)) == {"songs", "fives"}
    page.get_by_role("link", name="songs").click()
    page.get_by_role("link", name="See every mistake").click()
    card.locator("[name=metre]").select_option("3")
    assert count.text_content() == "11 of 42 wrong answers"
    card.get_by_role("searchbox").fill("SONG39")
    assert column(card, 2) == ["majority", "ace"]
    card.locator("[name=detector]").select_option("ace")
    page.goto("about:blank")
    page.go_back()
    assert [card.locator(f"[name={name}]").input_value() for name in ("search", "detector")] == [
        "SONG39",
        "ace",
    ]
    row = ["song39", "songs", "ace", "in 3", "abstained: unsure of song39", "", "", "family, signature"]
    assert card.locator("tbody tr > *").all_text_contents() == row


def test_a_mistake_leads_to_every_detector_s_bar_lines(show):
    page = show(timed_run({"a": grid(4)}, {"late": [grid(4, late=0.5)], "exact": [grid(4)]}))
    page.get_by_role("link", name="Mistakes").click()
    page.locator("[name=question]").select_option("bar lines")
    page.get_by_role("button", name="a", exact=True).click()
    dialog = page.get_by_role("dialog")
    assert column(dialog) == ["reference", "late", "exact"] and column(dialog, 2) == ["", "bar lines", ""]
    reference, late, exact = (
        strip.locator("i").nth(1).bounding_box()["x"] for strip in dialog.locator(".bars").all()
    )
    assert reference == exact < late
    assert re.fullmatch(r"metrebench inspect \S*run a", dialog.locator("pre").text_content())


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
    board = page.locator("#dataset-1").get_by_role("table", name="Leaderboard")
    board.wait_for()
    assert set(column(board)) == set(AWKWARD)
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    page.get_by_role("link", name="See every mistake").click()
    page.get_by_role("button", name="Show more").click()
    assert page.locator("#mistakes output").text_content() == "64 of 128 wrong answers"
    page.get_by_role("button", name=AWKWARD[1]).first.click()
    assert page.title() == AWKWARD[0]
    assert set(column(page.locator("#mistakes .card"))) == set(AWKWARD)
    assert page.evaluate("[window.hacked ?? 0, document.querySelectorAll('[onerror]').length]") == [0, 0]
    assert page.evaluate("document.documentElement.scrollWidth") == 390


@pytest.mark.slow
def test_labels_of_close_detectors_do_not_cover_each_other(show):
    page = show(make_run({"songs": (METRES, {f"detector_{i}": [4] * 40 for i in range(14)})}))
    boxes = [label.bounding_box() for label in page.locator(".point text").all()]
    assert len(boxes) == 14
    for a, b in combinations(boxes, 2):
        assert abs(a["y"] - b["y"]) > 12 or a["x"] + a["width"] < b["x"] or b["x"] + b["width"] < a["x"]


def test_mistakes_sort_beyond_the_rows_shown_and_show_more_keeps_the_focus(show):
    page = show(two_datasets())
    page.get_by_role("link", name="Mistakes").click()
    card = page.locator("#mistakes .card")
    for _ in range(2):
        card.get_by_role("button", name="track and file").click()
    assert column(card)[:3] == ["song39", "song39", "song38"]
    card.get_by_role("button", name="Show more").press("Enter")
    assert page.evaluate("document.activeElement.closest('tr').sectionRowIndex") == 25


@pytest.mark.slow
def test_on_a_phone_the_rows_keep_their_names_and_the_plots_can_be_read(show):
    page = show(two_datasets(), viewport={"width": 390, "height": 800})
    picture = page.get_by_role("img", name="Comparison")
    assert picture.bounding_box()["width"] >= picture.evaluate("image => image.naturalWidth")
    assert page.get_by_role("link", name="table.tex").get_attribute("href") == "table.tex"
    page.get_by_role("link", name="songs", exact=True).click()
    assert page.locator("#dataset-1 svg.narrow text").first.bounding_box()["height"] >= 11
    page.get_by_role("link", name="Mistakes").click()
    page.locator("#mistakes .card .scroll").evaluate("box => box.scrollLeft = 300")
    heading, name = (
        page.locator(f"#mistakes .card {part} th").first.bounding_box() for part in ("thead", "tbody")
    )
    assert 0 < heading["x"] == name["x"] and heading["width"] == name["width"] < 150
