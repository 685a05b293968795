import csv
import json
import re
import shutil
import subprocess
import sys

import pytest
from stored_runs import awkward_run, make_run

from metrebench.cli import report
from metrebench.contract.registry import DetectorSpec
from metrebench.errors import InputError
from metrebench.report import content, paper_figures, paper_table
from metrebench.report.render import terminal
from metrebench.report.render.latex import latex_text
from metrebench.report.render.markdown import markdown
from metrebench.report.selection import select
from metrebench.runs.merge import merge

METRES = {f"t{i}": metre for i, metre in enumerate([4] * 6 + [3] * 4)}
RIGHT = list(METRES.values())
FOURS = [4] * 10


def songs(answers, metres=METRES, **options):
    return make_run({"songs": (metres, answers)}, **options)


def rows(text):
    """The rows of every Markdown table, as lists of cells."""
    lines = (line for line in text.splitlines() if line.startswith("|") and "--" not in line)
    return [[cell.strip() for cell in re.split(r"(?<!\\)\|", line)[1:-1]] for line in lines]


def under(text, heading):
    return text.split(f"# {heading}\n")[1].split("\n#")[0]


def sizes(run):
    return {(row.dataset, row.detector): row.n for row in run.summary.itertuples()}


def write(tmp_path, runs, *options):
    for name, run in runs.items():
        run.save(tmp_path / name)
    assert report.main([*(str(tmp_path / name) for name in runs), "-o", str(tmp_path / "out"), *options]) == 0
    return tmp_path / "out"


def test_tables_hold_the_figures_worked_out_by_hand():
    text = markdown(songs({"mine": [4, 4, 4, 8, 3, None, 3, 6, 4, 7]}))
    (_, row) = rows(under(text, "Leaderboard"))
    assert [cell.split()[0] for cell in row] == ["mine", "10", "60.0", "60.0", "1", "0", "0.100"]
    assert re.fullmatch(r"60\.0 \(\d+–\d+\)", row[2])
    header, baseline, mine = rows(under(text, "Headline"))
    assert [cell.partition("<")[0] for cell in header[1:]] == [
        *("signature, balanced %", "duple", "triple"),
        *("family, balanced %", "in 4", "in 3"),
    ]
    assert baseline[1:] == ["50.0", "100.0", "0.0"] * 2
    assert [cell.split()[0] for cell in mine[1:]] == ["45.8", "66.7", "25.0", "58.3", "66.7", "50.0"]
    assert "the classes with no tracks (signature: compound, odd; family: others)." in under(text, "Headline")
    assert rows(under(text, "Recall by metre")) == [
        ["detector", "3<br>n = 4", "4<br>n = 6"],
        ["mine", "50.0", "66.7"],
    ]
    assert rows(under(text, "mine")) == [
        ["true", "3", "4", "7", "none"],
        ["3", "**2**", "1", "1", "0"],
        ["4", "1", "**4**", "0", "1"],
    ]
    assert "Overview" not in text and "Significance" not in text


def test_the_overview_ranks_on_shared_datasets_and_gives_no_prize_for_training_data():
    answers = {"poor": FOURS, "skipper": [*RIGHT[:8], 4, 4], "learner": RIGHT}
    run = make_run(
        {"songs": (METRES, answers), "fives": ({"a": 5, "b": 5}, {"poor": [5, 5], "learner": [5, 4]})},
        music={"fives": "synthetic"},
        specs={"learner": DetectorSpec("learner", "", trained_on=("songs",))},
    )
    assert rows(under(markdown(run), "By dataset: family %")) == [
        ["detector", "songs<br>recorded, n = 10", "fives<br>synthetic, n = 2"],
        ["always 4", "60.0", "0.0"],
        ["learner", "100.0 †", "50.0"],
        ["skipper", "80.0", ""],
        ["poor", "60.0", "**100.0**"],
    ]


def test_the_overview_pools_the_tracks_of_one_kind_of_music():
    two = {"a": 5, "b": 5}
    run = make_run(
        {
            "songs": (METRES, {"x": RIGHT, "y": RIGHT}),
            "few": (two, {"x": [4, 4]}),
            "played": (two, {"x": [4, 4]}),
        },
        music={"played": "rendered"},
    )
    text = markdown(run)
    header, baseline, x, y = rows(under(text, "By dataset: family %"))
    assert (header[-1], baseline[-1], x[-1], y[-1]) == (
        "all recorded<br>recorded, n = 12",
        "50.0",
        "83.3",
        "",
    )
    assert rows(under(text, "Recorded music"))[-1][1].startswith("66.7 (")
    assert "songs (10), few (2), each counted once. Not run on all of them, and so left out: y." in text


def test_caveats_stay_with_every_table_that_may_be_copied():
    run = songs({"x": FOURS}, columns={"t0": {"split": "train"}, "t1": {"split": "test"}})
    run.meta["datasets"]["songs"]["note"] = "Half of the labels are model-labelled. It is small."
    text = markdown(run)
    for heading in ("Headline", "Leaderboard", "Recall by metre"):
        caption = under(text, heading)
        assert "Warning: test music is mixed" in caption and "labels are model-labelled" in caption
    assert "Warning" in terminal.render(run) and "Warning" not in markdown(songs({"x": FOURS}))


def test_every_table_of_scores_carries_the_marks_and_the_kind_of_music():
    specs = {
        "seen": DetectorSpec("seen", "", trained_on=("songs",)),
        "folded": DetectorSpec("folded", "", held_out={"t0": {}}),
    }
    columns = {key: {"genre": "ab"[i % 2]} for i, key in enumerate(METRES)}
    run = songs({"seen": RIGHT, "folded": FOURS}, specs=specs, columns=columns, music={"songs": "rendered"})
    text = markdown(run, by=["genre"])
    for heading in (
        "Headline",
        "Against the best",
        "Leaderboard",
        "Recall by metre",
        "Significance",
        "By genre",
    ):
        table = under(text, heading)
        assert all(part in table for part in ("rendered music", "own training data", "cross-validated"))
        marks = {row[0].split()[0]: set("†‡") & set("".join(row)) for row in rows(table)[-2:]}
        assert marks == {"seen": {"†"}, "folded": {"‡"}}
    assert "#### seen †" in text and "#### folded ‡" in text
    assert [cell[:6] for cell in rows(under(text, "By genre"))[-1]] == ["folded", "60.0 (", "60.0 ("]


def test_a_run_is_tested_against_the_baselines_of_another(tmp_path):
    baselines = songs({"majority": FOURS, "poor": [5] * 10})
    out = write(tmp_path, {"all": baselines, "new": songs({"majority": FOURS, "mine": RIGHT})})
    # Ten wins and no loss is 2/1024, the smallest of three tests. Four wins is 2/16, and the largest.
    assert rows(under((out / "report.md").read_text("utf-8"), "Significance"))[:2] == [
        ["detector", "mine", "majority", "poor"],
        ["mine", "", "↑0.125", "**↑0.006**"],
    ]
    assert f"inspect {tmp_path}" not in (out / "report.html").read_text("utf-8")


@pytest.mark.parametrize(
    "other",
    [songs({"acf": RIGHT}), songs({"acf": FOURS}, specs={"acf": DetectorSpec("acf", "", {"lag": 2})})],
    ids=["answers", "settings"],
)
def test_different_detectors_of_one_name_are_kept_apart(other, caplog):
    merged = merge({"old": songs({"acf": FOURS}), "new": other})
    assert sizes(merged) == {("songs", "acf (old)"): 10, ("songs", "acf (new)"): 10}
    assert "shown apart" in caplog.text


@pytest.mark.parametrize(
    ("options", "labels"),
    [
        ({"checksums": dict.fromkeys(METRES, "other")}, ["songs (a)", "songs (b)"]),
        ({"conditions": {"beats": "annotated"}}, ["songs", "songs[beats=annotated]"]),
    ],
)
def test_other_music_or_conditions_are_never_compared(options, labels, caplog):
    merged = merge({"a": songs({"x": FOURS}), "b": songs({"y": RIGHT}, **options)})
    assert list(sizes(merged)) == list(zip(labels, "xy", strict=True))
    assert merged.significance.empty and "other music, labels or conditions" in caplog.text


def test_a_part_of_a_dataset_is_compared_on_that_part_only():
    merged = merge({"all": songs({"x": FOURS}), "few": songs({"y": [4, 3]}, {"t0": 4, "t9": 3})})
    shared = "songs (2 shared)"
    assert sizes(merged) == {("songs", "x"): 10, (shared, "y"): 2, (shared, "x"): 2}
    assert list(merged.summary.accuracy) == [0.6, 1.0, 0.5]
    assert "out of 2 in few, 10 in all" in markdown(merged)


def test_a_track_with_another_label_or_other_music_is_left_out_of_the_comparison():
    other = songs({"y": RIGHT}, METRES | {"t0": 7}, checksums={"t1": "remastered"})
    assert sizes(merge({"a": songs({"x": FOURS}), "b": other})) == {
        ("songs (a)", "x"): 10,
        ("songs (b)", "y"): 10,
        ("songs (8 shared)", "x"): 8,
        ("songs (8 shared)", "y"): 8,
    }


def test_a_manifest_of_the_same_tracks_joins_the_named_dataset_even_without_its_music():
    mine = make_run({"manifest": (METRES, {"y": RIGHT})}, checksums=dict.fromkeys(METRES, ""))
    assert sizes(merge({"a": mine, "b": songs({"x": FOURS})})) == {("songs", "y"): 10, ("songs", "x"): 10}


def test_runs_are_rescored_alike(tmp_path, caplog):
    eights = [8] * 10
    merged = merge({"a": songs({"x": eights}).rescored("exact"), "b": songs({"y": eights})})
    assert list(merged.summary.accuracy) == [0, 0] and "all are now scored by exact" in caplog.text
    run = make_run({"songs": (METRES, {"x": FOURS}), "fives": ({"a": 5}, {"x": [5]})})
    text = (write(tmp_path, {"a": run}, "--scoring", "duple_triple") / "report.md").read_text("utf-8")
    assert "no class for their metre: 1" in under(text, "fives")


@pytest.fixture(scope="module")
def awkward_report(tmp_path_factory):
    """A report with awkward names, more detectors than fit a page, and every Latin letter in its title."""
    many = {f"d{i}": FOURS for i in range(33)}
    every_letter = "".join(map(chr, [*range(1, 0x250), *range(0x1E00, 0x1F00), *range(0x2010, 0x2030)]))
    runs = {"a": awkward_run(), "b": songs(many)}
    return write(tmp_path_factory.mktemp("awkward"), runs, "--by", "genre", "--title", every_letter)


@pytest.mark.slow
def test_users_text_stays_text_in_markdown_and_spreadsheets(awkward_report):
    out = awkward_report
    text = (out / "report.md").read_text("utf-8")
    assert not re.search(r"(?<!\\)<(script|img)", text)
    for table in re.findall(r"(?:^\|.*\n)+", text, re.MULTILINE):
        assert len({len(row) for row in rows(table)}) == 1
    for name in ("mistakes.csv", "leaderboard.csv", "paired_tests.csv"):
        with (out / name).open(encoding="utf-8", newline="") as file:
            cells = [cell for row in csv.reader(file) for cell in row]
        assert "'=1+1" in cells and not [cell for cell in cells if cell.startswith(("=", "@", "+"))]


def test_latex_spells_out_what_its_fonts_lack():
    assert latex_text("Şarkı_1 & Ж") == r"\c{S}ark\i{}\_1 \& {[}U+0416{]}"


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_compiles_whatever_the_names_and_the_size(awkward_report):
    out = awkward_report
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", "report.tex"]
    done = subprocess.run(command, cwd=out, capture_output=True, text=True, errors="replace", timeout=300)
    assert done.returncode == 0, done.stdout[-2000:]
    assert "figures/comparison.pdf" in (out / "report.log").read_text(errors="replace").replace("\n", "")
    assert r"\toprule" in (out / "report.tex").read_text("ascii")
    if shutil.which("pdftotext"):
        shown = subprocess.run(["pdftotext", "report.pdf", "-"], cwd=out, capture_output=True).stdout
        assert rb"\input{missing}" in shown


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--by", "gendre"], "unknown column 'gendre'"),
        (["--scoring", "exakt"], "did you mean 'exact'"),
        (["--scoring", "duple_triple"], "no class for the metre of any track"),
        (["--measure", "beat_cmtl"], "did you mean 'beat_cmlt'"),
        (["--measure", "beat_f"], "none of these detectors has a score for beat_f"),
        (["--detector", "x,y"], "unknown detector 'y'"),
        (["--dataset", "song"], "did you mean 'songs'"),
        (["--against", "y"], "unknown detector 'y'"),
        (["--cross-validated", "x"], "no such detector was run on two or more folds"),
        (["--players", "some"], "neither a number of tracks nor 'all'"),
        (["nowhere"], "nowhere does not exist"),
        (["--colour"], "see `metrebench report --help`"),
    ],
)
def test_mistakes_are_named(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        write(tmp_path, {"a": songs({"x": [5]}, {"t": 5})}, *options)


@pytest.mark.parametrize(
    ("name", "damage", "message"),
    [
        ("predictions.csv", lambda text: text + text.splitlines()[-1], "twice"),
        ("predictions.csv", lambda text: text.rsplit("\n", 2)[0], "t9 of songs is in only one"),
        (
            "run.json",
            lambda text: json.dumps(json.loads(text) | {"detectors": {}}),
            "describe the detector x",
        ),
    ],
)
def test_a_damaged_run_is_refused(tmp_path, name, damage, message):
    songs({"x": FOURS}).save(tmp_path)
    (tmp_path / name).write_text(damage((tmp_path / name).read_text()))
    with pytest.raises(InputError, match=message):
        report.main([str(tmp_path), "-o", str(tmp_path / "out")])


def test_help_loads_no_heavy_library():
    code = """
import contextlib, sys
from metrebench.cli.main import main
for verb in ("report", "inspect", "cite", "score", "regress"):
    with contextlib.suppress(SystemExit):
        main([verb, "--help"])
sys.exit(str({"numpy", "pandas", "hydra", "jinja2"} & set(sys.modules)))"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.stdout.count("usage: metrebench") == 5 and done.stderr.strip() == "set()"


def test_a_table_for_a_paper_has_only_the_chosen_rows_columns_and_tests(tmp_path):
    answers = {"mine": RIGHT, "poor": [5] * 10, **{f"other{i}": FOURS for i in range(6)}}
    run = make_run({"songs": (METRES, answers), "fives": ({"a": 5}, {"mine": [5]})})
    choice = ["--detector", "poor", "--dataset", "songs", "--measure", "signature", "--against", "mine"]
    out = write(tmp_path, {"a": run}, *choice)
    text, tex = ((out / name).read_text("utf-8") for name in ("report.md", "report.tex"))
    assert [row[0] for row in rows(under(text, "Scores"))] == ["detector", "mine", "poor"]
    # 2/1024 stands uncorrected. Over all 28 pairs it would be 0.055.
    assert rows(under(text, "Against mine")) == [
        ["detector", "signature %"],
        ["poor", "**-100.0 (-100.0 to -72.2, p 0.002)**"],
    ]
    assert "p 0.055" in under(markdown(run), "Against the best")
    assert tex.count(r"\begin{table}") == 3 and "other0" not in tex and "fives" not in tex
    assert len((out / "comparisons.csv").read_text().splitlines()) == 2
    figures = {path.name: path.read_bytes()[:5] for path in (out / "figures").glob("*.pdf")}
    assert figures == {"comparison.pdf": b"%PDF-", "confusion_songs.pdf": b"%PDF-"}


def test_every_row_of_a_sweep_shows_its_value_and_stored_labels_stay(tmp_path):
    specs = {
        "acf": DetectorSpec("acf", "", {"lag": 1, "k": 0}),
        "acf[lag=2]": DetectorSpec("acf", "", {"lag": 2, "k": 0}),
    }
    run = songs({"acf": RIGHT, "acf[lag=2]": FOURS, "other": FOURS}, specs=specs)
    out = write(tmp_path, {"a": run}, "--detector", "acf", "--against", "acf[lag=1]")
    shown = rows(under((out / "report.md").read_text("utf-8"), "Leaderboard"))
    assert [row[0] for row in shown[1:]] == ["acf[lag=1]", "acf[lag=2]"]
    assert "acf[lag=1]" in terminal.render(run) and "\nsongs,acf,10," in (out / "leaderboard.csv").read_text()


def test_a_swept_condition_is_shown_for_every_dataset_and_only_one_is_pooled():
    annotated = songs({"x": FOURS}, conditions={"beats": "annotated"})
    run = merge({"a": songs({"x": RIGHT}), "b": annotated})
    assert "## songs[beats=tracked]" in markdown(run) and len(run.pooled_marks) == 10


def test_the_paper_s_table_has_each_difference_with_its_interval_and_p_value():
    run = make_run({name: (METRES, {"mine": RIGHT, "poor": FOURS}) for name in ("songs", "more")})
    plain, tested = (paper_table.document(select(run, against=against)) for against in (None, "mine"))
    for text in (plain, tested):
        assert text.count(r"\begin{table}") == text.count(r"\label{") == 1 and "recorded music" in text
    assert r"tracks & 20 & 20 \\" in plain and r"poor & 50.0 & 50.0 \\" in plain
    assert re.search(r"poor & 50\.0 & \$-\$50\.0 & \$-\$[\d.]+ to \$-\$[\d.]+ & 0\.008 ", tested)


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_paper_s_table_fits_one_column_and_a_missing_figure_is_an_error(tmp_path):
    out = write(tmp_path, {"a": songs({"mine": RIGHT, "poor": FOURS})}, "--against", "mine")
    preamble = r"\documentclass[twocolumn]{article}\usepackage{booktabs,graphicx}"
    (out / "paper.tex").write_text(preamble + r"\begin{document}Text.\input{table}\end{document}")
    (out / "figures" / "comparison.pdf").unlink()
    paper, whole = (
        subprocess.run(["pdflatex", "-interaction=nonstopmode", name], cwd=out, capture_output=True)
        for name in ("paper.tex", "report.tex")
    )
    assert paper.returncode == 0 and b"Overfull" not in paper.stdout
    assert whole.returncode and b"comparison.pdf' not found" in whole.stdout


def test_cross_validation_is_called_checked_only_where_it_was():
    run = songs({"ours": RIGHT, "theirs": FOURS})
    run.meta["detectors"]["theirs"]["cross_validated"] = True
    assert "declared by its author" in markdown(run) and "no track was answered" not in markdown(run)
    run.meta["detectors"]["ours"] |= {"cross_validated": True, "cross_validation_checked": True}
    assert "(ours): no track was answered" in terminal.render(run) and "(theirs), as declared" in markdown(
        run
    )


def test_a_difference_from_the_suite_is_under_every_table_and_figure_even_after_merging():
    other = songs({"y": RIGHT})
    other.meta["datasets"]["songs"]["caveat"] = caveat = (
        "This run differs from suite v1: 2 tracks are missing."
    )
    selection = select(run := merge({"a": songs({"x": FOURS}), "b": other}))
    shown = [*content.report(selection).datasets[0].tables, *paper_figures.report_figures(selection)]
    assert len(shown) > 8 and all(caveat in each.caption for each in shown)
    assert all(caveat in text for text in (paper_table.document(selection), terminal.pooled_tables(run)))


def test_the_tables_of_a_suite_name_it():
    run = songs({"x": FOURS})
    run.meta["suite"] = {"name": "v1", "fingerprint": "abc", "datasets": ["songs"], "differences": []}
    assert "Suite v1." in under(markdown(run), "Headline") and "v1 (abc)" in under(markdown(run), "Settings")


def test_the_grid_tells_rows_apart_and_its_default_does_not():
    runs = {name: songs({"x": FOURS}) for name in ("old", "free", "auto")}
    for name in ("free", "auto"):
        runs[name].meta["detectors"]["x"]["grid"] = name
    merged = merge(runs)
    assert list(merged.summary.detector) == ["x (old)", "x (auto)"] and "grid=auto" in markdown(merged)
