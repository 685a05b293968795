"""The committed leaderboard: every output gives the same figures for it, and its report can be read."""

import re
from pathlib import Path

import pytest

from metrebench.report import content, mistakes, number_formats
from metrebench.report.experiments import write_up
from metrebench.report.render import html_page, markdown, terminal
from metrebench.report.selection import select
from metrebench.runs.run import load_run
from metrebench.scoring.measures import HEADLINE

pytestmark = pytest.mark.slow

ROOT = Path(__file__).resolve().parents[2]
HEADINGS = list(map(number_formats.measure_heading, HEADLINE))
# For each column that can be sorted: the table's name, and the column's text after one click and after two.
SORT_EVERY_COLUMN = """() => [...document.querySelectorAll("th button")].map((button) => {
  const [table, index] = [button.closest("table"), button.parentElement.cellIndex];
  const click = () => {
    button.click();
    const texts = [...table.tBodies[0].rows].map((row) => row.cells[index].textContent);
    return [button.parentElement.ariaSort, texts];
  };
  return [table.ariaLabel, button.textContent, table.className, [click(), click()]];
})"""


@pytest.fixture(scope="module")
def run():
    return load_run(ROOT / "results" / "all")


@pytest.fixture(scope="module")
def report(run):
    return content.report(select(run))


@pytest.fixture(scope="module")
def page(browser, run, report):
    page = browser.new_page(viewport={"width": 1280, "height": 800})
    page.set_content(html_page.document(report, run, mistakes.mistakes(run)[:0], players={}, commands={}))
    yield page
    page.close()


def scores(text):
    """The first score that Markdown tables give for each detector, heading and number of tracks."""
    found = {}
    for table in re.findall(r"(?m)(?:^\|.*\n)+", text):
        header, _, *rows = (
            [cell.strip(" *") for cell in line.split("|")[1:-1]] for line in table.splitlines()
        )
        for name, *cells in rows:
            for heading, cell in zip(header[1:], cells, strict=True):
                key = name.replace("\\", ""), heading.partition("<br>")[0], heading.partition("n = ")[2]
                found.setdefault(key, cell.partition(" ")[0])
    return found


def test_the_terminal_the_report_the_leaderboard_and_the_readme_agree(run, report):
    recorded = report.overview.tables[0]
    printed = terminal.pooled_tables(run).split("== all")[1]
    for name, *cells in recorded.rows:
        lines = re.findall(rf"(?m)^{re.escape(name.text)}  +(.*)", printed)
        assert re.split("  +", "  ".join(lines)) == [cell.text for cell in cells]
    due = scores(markdown.table_text(recorded) + "\n")
    for text in (write_up(run, figures=False)["README.md"], (ROOT / "README.md").read_text("utf-8")):
        shared = {key: score for key, score in scores(text).items() if key in due}
        assert shared.items() <= due.items()
        assert {heading for name, heading, _ in shared if name == "fusion"} >= set(HEADINGS)


def number(text):
    """The figure that a cell begins with. None for a blank or a dash."""
    match = re.match(r"[-+]?[\d.]+", text.replace("best", "0"))
    return match and float(match[0])


def test_every_column_sorts_in_both_directions_with_dashes_last(page):
    columns, dashes = page.evaluate(SORT_EVERY_COLUMN), 0
    for table, heading, kind, clicks in columns:
        assert {direction for direction, _ in clicks} == {"ascending", "descending"}
        for direction, texts in clicks:
            filled = [text for text in texts if text not in ("", "–")]
            assert texts[: len(filled)] == filled, (table, heading)
            dashes += "–" in texts
            if heading == "detector":
                values = [text.replace("_", " ") for text in filled]
            elif kind != "text" or heading == "wrong":
                values = [number(text) for text in filled]
            else:  # free text is in the browser's own alphabetical order
                continue
            assert values == sorted(values, reverse=direction == "descending"), (table, heading)
    assert len(columns) > 300 and dashes > 50


def test_no_table_hides_columns_on_a_desktop(page):
    hidden = page.evaluate("""() => {
      for (const section of document.querySelectorAll("section")) section.hidden = false;
      const boxes = [...document.querySelectorAll(".scroll")];
      const scrolling = boxes.filter((box) => box.scrollWidth > box.clientWidth + 1);
      return scrolling.map((box) => box.firstChild.ariaLabel);
    }""")
    assert not hidden


def test_every_table_has_real_headings(report):
    for table in (table for section in report.sections for table in section.tables):
        assert all(table.header) and len(set(table.header)) == len(table.header), table.title
        assert not {"music", "n"} & {row[0].text for row in (*table.context, *table.rows)}, table.title
