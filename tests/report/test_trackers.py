import pandas as pd
import pytest

import metrebench
from metrebench.locations import bundled
from metrebench.report.experiments.trackers import write_up

STORED = bundled("configs").parent / "results/trackers"


def test_a_gain_is_the_difference_from_the_default_tracker_on_the_same_tracks():
    page = write_up(metrebench.load_run(STORED))["README.md"]
    rows = [[cell.strip() for cell in line.split("|")[1:-1]] for line in page.splitlines() if "|" in line]
    table = pd.DataFrame(rows[2:], columns=rows[0]).set_index("detector")
    accuracy = 100 * pd.read_csv(STORED / "summary.csv").set_index(["dataset", "detector"]).accuracy
    for name in ("gtzan", "complex"):
        for detector, usual in accuracy[name].items():
            assert float(table.loc[detector, f"{name}: gainza"]) == pytest.approx(usual, abs=0.051)
            for other in ("librosa", "madmom"):
                gain = accuracy[f"{name}[tracker={other}]", detector] - usual
                shown = float(table.loc[detector, f"{name}: {other}"].rstrip("\\*"))
                assert shown == pytest.approx(gain, abs=0.051)
