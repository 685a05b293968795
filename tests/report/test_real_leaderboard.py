"""The committed leaderboard: every output gives the same figures for it, and its report can be read."""

import re
from pathlib import Path

import pytest

from metrebench.report import content, mistakes, number_formats
from metrebench.report.render import html_page, markdown, terminal
from metrebench.report.selection import select
from metrebench.runs.run import load_run
from metrebench.scoring.measures import HEADLINE

pytestmark = pytest.mark.slow

ROOT = Path(__file__).resolve().parents[2]
HEADINGS = ["detector", *map(number_formats.measure_heading, HEADLINE)]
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


def figures(cells):
    return re.findall(r"[\d.]+(?: \([\d.–]+\))?(?: †)?|–", " ".join(cells))


def headline_tables(text):
    """Every Markdown table of the headline scores, as each detector's figures."""
    found = []
    for table in re.findall(r"(?m)(?:^\|.*\n)+", text):
        header, _, *rows = (
            [cell.strip(" *") for cell in line.split("|")[1:-1]] for line in table.splitlines()
        )
        if [heading.partition("<br>")[0] for heading in header] == HEADINGS and "(p " not in table:
            found.append({name.replace("\\", ""): figures(cells) for name, *cells in rows})
    return found


def test_the_terminal_the_report_the_leaderboard_and_the_readme_agree(run, report):
    printed, reported = terminal.render(run), headline_tables(markdown.document(report))
    board, readme = (
        headline_tables((ROOT / name).read_text("utf-8")) for name in ("results/all/README.md", "README.md")
    )
    for i, kind in enumerate(("recorded", "rendered")):
        lines = printed.split(f"== all {kind} music")[1].split("\n\n")[1].splitlines()[2:]
        assert reported[i] == board[i] == {line.split()[0]: figures(line.split()[1:]) for line in lines}
        assert {"fusion", "madmom"} <= readme[i].keys() and len(readme[i]["fusion"]) == len(HEADLINE)
        for detector, brief in readme[i].items():
            assert brief == [re.sub(r" \(.*\)", "", each) for each in board[i][detector]]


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
