"""Where a detector fails: breakdowns in bins, and sweeps over a parameter or a degradation."""

import pytest
from stored_runs import grid, make_run, timed_run

from metrebench.contract.registry import DetectorSpec
from metrebench.errors import InputError
from metrebench.report import paper_figures, sweeps
from metrebench.report.render import terminal
from metrebench.report.render.markdown import markdown
from metrebench.report.selection import select
from metrebench.runs.merge import merge

METRES = {f"t{i}": 4 for i in range(20)}


def right(n):
    return [4] * n + [3] * (20 - n)


@pytest.fixture(scope="module")
def by_year():
    """The ten oldest songs are right. One has no year."""
    columns = {f"t{i}": {"year": str(1950 + 3 * i), "genre": "pop"} for i in range(19)}
    return make_run({"songs": (METRES, {"x": right(10)})}, columns=columns)


@pytest.mark.parametrize(
    ("bins", "due"),
    [
        ([1953, 1980], [("under 1953", 1, 1), ("1953 to 1980", 9, 1), ("1980 and over", 9, 0), ("", 1, 0)]),
        (2, [("under 1977", 9, 1), ("1977 and over", 10, 0.1), ("", 1, 0)]),
        (1, [("all", 19, 10 / 19), ("", 1, 0)]),
    ],
)
def test_a_breakdown_in_bins_keeps_every_track(by_year, bins, due):
    table = by_year.breakdown("year", bins=bins)
    assert list(zip(table.year, table.n, table.accuracy, strict=True)) == due
    assert len(by_year.breakdown("year")) == 20


@pytest.mark.parametrize(
    ("column", "bins"), [("genre", 3), ("year", 0), ("year", [2000, 1990]), ("year", []), ("year", "few")]
)
def test_bins_that_cannot_be_made_are_refused(by_year, column, bins):
    with pytest.raises(InputError, match="bins"):
        by_year.breakdown(column, bins=bins)


def test_pages_put_many_numbers_into_bins_with_intervals(by_year):
    for text in (markdown(by_year, ["year"]), terminal.render(by_year, ["year"])):
        assert "under 1962" in text and "(blank)" in text and "1953" not in text and "100.0 (51–100)" in text


def test_a_breakdown_s_means_have_the_intervals_of_the_measures():
    run = timed_run(dict.fromkeys("abcd", grid(4)), {"x": [grid(4), grid(4), grid(2, gap=1), None]})
    (row,), (whole,) = (
        run.breakdown("metre").itertuples(),
        run.measures.query("measure == 'beat_f'").itertuples(),
    )
    assert (
        (row.beat_f_ci_low, row.beat_f_ci_high) == (whole.ci_low, whole.ci_high) != (row.beat_f, row.beat_f)
    )


def swept(scores, **others):
    specs = {
        f"acf[bias={bias}]": DetectorSpec("acf", "", {"bias": bias, **others.get(str(bias), {})})
        for bias in scores
    }
    return make_run(
        {"songs": (METRES, dict(zip(specs, map(right, scores.values()), strict=True)))}, specs=specs
    )


def test_a_sweep_names_its_best_value_and_rounds_its_labels():
    run = swept({0.5: 9, 7.216851329430938e-30: 5, 0.123456789: 15, 0.123556789: 14})
    for text in (terminal.render(run), markdown(run)):
        assert "0.1235 for signature, balanced (75.0)" in text
        assert "bias=7.217e-30" in text and "bias=0.1236" in text and "2168513" not in text
    (sweep,) = sweeps.find(select(run))
    assert list(sweep.points.query("measure == 'family_balanced_3class'").value) == [0.25, 0.75, 0.7, 0.45]
    figure = paper_figures.report_figures(select(run))[0]
    assert figure.name == "figures/sweep_acf_bias.pdf" and figure.draw("pdf", False).startswith(b"%PDF")


def test_rows_that_differ_in_two_parameters_make_no_curve():
    assert not sweeps.find(select(swept({1: 5, 2: 6}, **{"2": {"lag": 3}})))


def test_each_amount_of_a_degradation_is_tested_against_the_clean_audio():
    def heard(n, **conditions):
        return make_run({"songs": (METRES, {"x": right(n)})}, conditions=conditions)

    noisy = {f"at{amount}": heard(n, degrade="noise", amount=amount) for amount, n in ((10, 18), (-10, 8))}
    selection = select(merge({"clean": heard(20), **noisy}))
    ((table,),) = [list(sweep.tests()) for sweep in sweeps.find(selection)]
    worst, mild = ([cell.text for cell in row] for row in table.rows)
    # Twelve losses and no win is 2/4096, and two losses is 2/4. Holm doubles the smaller.
    assert worst[:2] == ["x at -10", "-60.0 (-80.0 to -40.0, p <0.001)"]
    assert mild[0] == "x at 10" and mild[1].startswith("-10.0 (") and mild[1].endswith("p 0.500)")
    names = [figure.name for figure in paper_figures.report_figures(selection)]
    assert "figures/sweep_songs_noise.pdf" in names and sum("minus10" in name for name in names) == 1
