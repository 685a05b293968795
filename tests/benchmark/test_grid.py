import numpy as np
import pytest
from signals import write_corpus

import metrebench
from metrebench.cli.main import main

UNEVEN = """
import numpy as np
import metrebench

def uneven(music):
    with open({log!r}, "a") as log:
        print("asked", file=log)
    beats = np.arange(0.5, 29, 0.5) + np.resize([0.01, -0.01, 0], 57)
    return metrebench.Estimate(4, 120, "4/4", beats=beats, downbeats=beats[::4])
"""


def test_a_grid_gives_what_detect_gives_and_the_detector_runs_once(tmp_path, capsys):
    plugin, manifest = tmp_path / "uneven.py", write_corpus(tmp_path, [4], seconds=30)
    plugin.write_text(UNEVEN.format(log=str(tmp_path / "log")))
    job = [
        f"detector={plugin}",
        "dataset=manifest",
        f"dataset.path={manifest}",
        f"output_dir={tmp_path / 'out'}",
    ]
    for _ in range(2):  # the second time, from the cache
        assert main(["-m", *job, "grid=free,auto", "n_jobs=1"]) == 0
        rows = metrebench.load_run(tmp_path / "out").predictions
        assert list(rows.detector) == ["uneven", "uneven[grid=auto]"]
        free, auto = (np.array(text.split(), float) for text in rows.beats)
        assert np.ptp(np.diff(free)) > 0.02 > 0.003 > np.ptp(np.diff(auto))
    assert (tmp_path / "log").read_text() == "asked\n"
    assert auto == pytest.approx(metrebench.detect(tmp_path / "0.wav", detector=str(plugin)).beats, abs=1e-3)
    assert main([*job, "grid=fixd"]) == 2
    assert "did you mean 'fixed'" in capsys.readouterr().err
