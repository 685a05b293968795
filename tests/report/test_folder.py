"""A report replaces an earlier report, and never a user's own file or a run's."""

import pytest
from stored_runs import make_run

from metrebench.cli import report
from metrebench.errors import InputError
from metrebench.files import RECORD_NAME

THEIRS = "\\documentclass{article}\n\\begin{document}\nMy thesis\n\\end{document}\n"
# What the first release wrote, cut down to the parts by which it is recognised.
INTRODUCTION = "Balanced accuracy is the mean recall, and the majority baseline always answers 4."
RELEASED = {
    "report.html": '\n<!doctype html>\n<html><p class="kicker">metrebench</p></html>',
    "report.md": f"# Metre detection results\n\n{INTRODUCTION}\n\nAs they were run.\n",
    "report.tex": f"\\documentclass[a4paper]{{article}}\n{INTRODUCTION}\n\\end{{document}}\n",
    "paired_tests.csv": "dataset,first,second,n,only_first,only_second,p,p_holm\n",
    "mistakes.csv": "dataset,detector,id,metre,estimate,status,message,seen\n",
}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    make_run({name: ({"a": 3}, {"x": [4]}) for name in ("songs", "tunes")}).save(folder)
    return folder


def write(run, folder, *options):
    return report.main([str(run), "-o", str(folder), "--measure", "family", *options])


def fill(folder, files):
    for name, text in files.items():
        (folder / name).write_text(text)


@pytest.mark.parametrize("beside", [{}, RELEASED], ids=["alone", "in a release's report"])
@pytest.mark.parametrize("name", ["report.tex", "report.md", "mistakes.csv", "references.bib"])
def test_a_user_s_file_is_kept(run, tmp_path, name, beside):
    fill(tmp_path, files := {**beside, name: THEIRS})
    with pytest.raises(InputError, match=rf"will not replace .*{name}.*--force"):
        write(run, tmp_path)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == files


def test_an_earlier_report_is_replaced_until_it_is_edited(run, tmp_path):
    fill(tmp_path, RELEASED)
    write(run, tmp_path)
    (tmp_path / "figures" / "mine.pdf").write_text(THEIRS)
    write(run, tmp_path, "--dataset", "songs")
    left = {path.name for path in (tmp_path / "figures").iterdir()} - {RECORD_NAME}
    assert left == {"comparison.pdf", "confusion_songs.pdf", "mine.pdf"}
    with (tmp_path / "report.tex").open("a") as file:
        file.write("% my note\n")
    with pytest.raises(InputError, match="has been edited"):
        write(run, tmp_path)
    write(run, tmp_path, "--force")
    assert "my note" not in (tmp_path / "report.tex").read_text()


def test_a_report_in_a_run_s_folder_leaves_the_run_as_it_is(tmp_path):
    make_run({"songs": ({"a": 3}, {"x": [4]})}).save(tmp_path)
    before = {path: path.read_bytes() for path in tmp_path.glob("*.csv")}
    write(tmp_path, tmp_path, "--force")
    assert (tmp_path / "report.html").exists() and all(path.read_bytes() == before[path] for path in before)
