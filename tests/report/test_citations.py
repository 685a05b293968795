import re
import shutil
import subprocess
from pathlib import Path

import pytest
import yaml
from stored_runs import make_run

from metrebench import __version__
from metrebench.cli import cite
from metrebench.locations import bundled
from metrebench.report import citations

ROOT = Path(__file__).resolve().parents[2]


def test_only_what_a_run_used_is_cited(tmp_path, capsys):
    answers = {"bsm_edm": [4], "madmom": [4], "my@net": [4]}
    make_run({name: ({"a": 4}, answers) for name in ("gtzan", "makam", "mine")}).save(tmp_path)
    cite.main([str(tmp_path), "--detector", "madmom,my@net", "--dataset", "makam,mine"])
    text = capsys.readouterr().out
    assert re.findall(r"@\w+\{(\w+)", text) == [
        "metrebench",
        "bock2016joint",
        "bock2016madmom",
        "karaosmanoglu2012symbtr",
    ]
    assert text.count("@") == 4 and text.count("add your own") == 2 and "CC BY-NC-SA" in text


@pytest.mark.parametrize(
    ("name", "key"), [("gtzan-full", "marchand2015gtzan"), ("ballroom", "krebs2013rhythmic")]
)
def test_an_imported_corpus_credits_those_who_annotated_it(name, key):
    text = citations.bibtex(make_run({name: ({"a": 4}, {"acf": [4]})}))
    assert key in text and "add your own" not in text


def test_every_detector_has_its_entries_and_every_entry_is_used():
    assert set(citations.DETECTORS) == {
        path.stem for path in (bundled("configs") / "detector").glob("*.yaml")
    }
    tables = (citations.DETECTORS, citations.TRACKERS, citations.DATASETS)
    cited = {key for table in tables for keys in table.values() for key in keys}
    assert cited | {"metrebench", "raffel2014mireval"} == set(citations.entries())


@pytest.mark.skipif(not shutil.which("bibtex"), reason="needs BibTeX")
def test_bibtex_reads_every_entry(tmp_path):
    (tmp_path / "all.bib").write_text("\n".join(citations.entries().values()), "ascii")
    (tmp_path / "paper.aux").write_text("\\citation{*}\n\\bibstyle{plain}\n\\bibdata{all}\n")
    done = subprocess.run(["bibtex", "paper"], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0 and "Warning" not in done.stdout, done.stdout
    assert (tmp_path / "paper.bbl").read_text().count("\\bibitem") == len(citations.entries())


def test_the_citation_file_is_of_this_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text("utf-8"))["version"] == __version__
