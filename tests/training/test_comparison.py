"""The paired comparison with which training ends."""

import numpy as np
import pandas as pd
import pytest

from metrebench.training import comparison


def clips(music, truth, right, kind="recorded", groups=None):
    groups = groups or [f"{music} {n}" for n in range(len(right))]
    columns = {
        "music": music,
        "kind": kind,
        "generated": kind == "synthetic",
        "truth": truth,
        "group": groups,
    }
    return pd.DataFrame(columns | {"right": right, "beat_f": np.nan, "downbeat_f": np.nan, "tempo": np.nan})


def compared(before, after):
    return comparison.compare(pd.concat(before, ignore_index=True), pd.concat(after, ignore_index=True))


def test_a_loss_on_one_kind_of_music_is_named_although_the_mean_rises():
    scores = compared(
        [clips("songs", "duple", [0.0] * 20), clips("cycles", "7", [1.0] * 8)],
        [clips("songs", "duple", [1.0] * 20), clips("cycles", "7", [0.0] * 8)],
    )
    assert scores.set_index("music").p["cycles"] == pytest.approx(2 / 2**8)
    said = comparison.verdict(scores)
    assert "“cycles” (1.00 → 0.00" in said and "“Odd metres”" in said and "songs" not in said
    assert list(comparison.as_text(scores)["Signature class"]) == ["0.00 → 1.00 *", "1.00 → 0.00 *"] * 2


def test_a_loss_that_is_spread_over_kinds_of_music_shows_in_its_class():
    before, after = ([clips(name, "compound", [mark] * 3) for name in "abc"] for mark in (1.0, 0.0))
    said = comparison.verdict(compared(before, after))
    assert "“Compound time”" in said and "“a”" not in said


def test_performances_of_one_piece_count_once():
    before, after = ([clips("piano", "triple", [mark] * 22, groups=["waltz"] * 22)] for mark in (1.0, 0.0))
    assert comparison.verdict(compared(before, after)).startswith("No loss")


def test_synthetic_clips_stay_out_of_the_classes_and_a_first_model_has_no_arrows():
    scores = comparison.compare(None, clips("clicks", "duple", [1.0, 0.0], "synthetic"))
    assert comparison.as_text(scores).to_numpy().tolist() == [["clicks", 2, "0.50", "", "", ""]]
    assert not scores.has_own_music.any()
