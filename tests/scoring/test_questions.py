import numpy as np
import pytest
from stored_runs import grid, make_run, timed_run

from metrebench import Estimate, evaluate
from metrebench.benchmark.predict import predictions
from metrebench.contract.registry import DetectorSpec
from metrebench.datasets.detector_input import Conditions
from metrebench.datasets.sources import MemorySource
from metrebench.datasets.track import Track
from metrebench.io.values import Audio
from metrebench.report.render import terminal
from metrebench.report.render.markdown import markdown
from metrebench.scoring.measures import f_measure

JIG = {"estimate": 2, "signature": "6/8", "subdivision": 3}
SLIP = {"estimate": 3, "signature": "9/8", "subdivision": 3}


def verdicts(pairs, scoring):
    metres = {f"t{i}": metre for i, (metre, _) in enumerate(pairs)}
    run = make_run({"songs": (metres, {"mine": [answer for _, answer in pairs]})}).rescored(scoring)
    return list(run.predictions.correct.astype(object).where(run.predictions.correct.notna(), None))


def test_signature_classes():
    def written(count, signature):
        return {"estimate": count, "signature": signature}

    right = [
        *((metre, 4) for metre in ("2/4", "2/2", "8/8", "2")),
        *((metre, written(3, "3/4")) for metre in ("3/8", "3/2", "3")),
        *((metre, JIG) for metre in ("6/8", "12/8", "6/16", "6")),
        ("12/8", {"estimate": 4, "subdivision": 3}),
        ("6/8", 6),
        ("10/8", written(5, "5/4")),
        ("14/8", written(7, "2+2+3/8")),
        ("2+2+2+3/8", SLIP),
        ("15/8", {"estimate": 5, "subdivision": 3}),
        ("13/8", written(13, "thirteen")),
    ]
    wrong = [("6/8", 3), ("6/8", 2), ("3/4", JIG), ("4/4", JIG), ("2", JIG), ("9/8", 3), ("4/4", None)]
    found = verdicts([*right, *wrong, ("6/4", 6)], "signature")
    assert found == [True] * len(right) + [False] * len(wrong) + [None]


@pytest.mark.parametrize(
    ("scoring", "right", "wrong"),
    [
        ("family", ["6/8", "12/8", "3/4", "2", "4", "6"], ["2/4", "4/4", "3", "9/8"]),
        ("exact", ["6/8", "2", "6"], ["12/8", "3/4", "2/4", "4", "3"]),
    ],
)
def test_compound_time_agrees_with_how_it_is_written_and_how_it_is_tapped(scoring, right, wrong):
    found = verdicts([(metre, JIG) for metre in right + wrong], scoring)
    assert found == [True] * len(right) + [False] * len(wrong)
    assert verdicts([("9/8", SLIP), ("3", SLIP), ("3/4", SLIP)], scoring) == [True, True, False]


def test_a_grouping_is_scored_only_where_the_reference_has_a_telling_one():
    metres = {"a": "2+2+2+3/8", "b": "2+2+2+3/8", "c": "3+3+3/8", "d": "2+2+3/8", "e": "7/8", "f": "2+2/4"}
    answers = [{"estimate": 9, "grouping": "2+2+2+3"}, SLIP, SLIP, 7, 7, 4]
    row = make_run({"songs": (metres, {"mine": answers})}).measures.query("measure == 'grouping'")
    assert (row.n.item(), row.value.item(), row.answered.item()) == (4, 0.5, 3)


def test_f_measure_has_a_window_of_70_ms_and_leaves_out_the_first_5_s():
    beats = grid(4).times
    assert [f_measure(beats, beats + late) for late in (0.069, 0.071)] == [1, 0]
    assert f_measure(beats, beats[beats >= 5]) == 1 and f_measure(beats, beats[beats < 5]) == 0
    assert f_measure(beats, beats[::2]) == pytest.approx(2 / 3, abs=1e-4)
    assert np.isnan(f_measure(beats[:8], beats))
    assert f_measure(beats + 40_000, beats + 40_000) == 1


def test_no_answer_scores_zero_and_an_octave_is_forgiven_only_beside_the_tempo():
    found = [grid(4), grid(2, gap=1), grid(4, gap=0.5 / 1.05), None]
    run = timed_run(dict.fromkeys("abcd", grid(4)), {"mine": found})
    assert list(run.marks.tempo_accuracy) == [1, 0, 0, 0] and list(run.marks.tempo_any_octave) == [1, 1, 0, 0]
    assert list(run.marks.downbeat_f[[0, 1, 3]]) == [1, 1, 0]
    assert run.summary.tempo_accuracy[0] == 0.25 and run.summary.beat_f[0] == pytest.approx(0.474, abs=1e-3)


def test_music_whose_metre_changes_counts_for_beats_and_tempo_alone():
    run = timed_run(dict.fromkeys("ab", grid(4)), {"mine": [grid(4), None]}, metres={"a": "4", "b": ""})
    sizes = dict(zip(run.measures.measure, run.measures.n, strict=True))
    assert [sizes[name] for name in ("family", "signature", "beat_f", "tempo_accuracy")] == [1, 1, 2, 2]
    assert (run.summary.n[0], run.summary.accuracy[0], run.summary.downbeat_f[0]) == (1, 1, 0.5)
    assert list(run.breakdown("metre").downbeat_f) == [1, 0]


def test_a_dataset_with_no_single_metre_still_has_its_tables():
    run = timed_run({"a": grid(4)}, {"x": [grid(4)], "y": [grid(4, late=0.5)]}, metres={"a": ""})
    assert list(run.summary.n) == [0, 0] and list(run.summary.downbeat_f) == [1, 0]
    for text in (terminal.render(run), markdown(run)):
        assert "downbeat F" in text and "Scored only for beats and tempo, 1 in all" in text


def test_every_measure_is_compared_over_groups():
    references = dict.fromkeys("abcdefgh", grid(4))
    answers = {"good": [grid(4)] * 8, "bad": [grid(3, gap=0.7)] * 8}
    for groups, p in ((None, 2 / 2**8), (dict(zip(references, "xy" * 4, strict=True)), 0.5)):
        run = timed_run(references, answers, groups=groups)
        untested = {"signature_macro_f1", "signature_duple", "family_4"}
        assert set(run.measures.measure) - set(run.comparisons.measure) == untested
        assert [*run.comparisons.p, *run.significance.p] == pytest.approx([p] * 17)


def test_a_balanced_difference_is_that_of_the_balanced_means():
    run = make_run(
        {"songs": (dict(zip("abcd", (4, 4, 4, 3), strict=True)), {"x": [4, 4, 4, 4], "y": [4, 5, 5, 3]})}
    )
    found = dict(zip(run.comparisons.measure, run.comparisons.difference, strict=True))
    assert (found["family"], found["family_balanced"]) == pytest.approx((0.25, 0.5 - 2 / 3))


def test_times_count_from_the_start_of_the_track_and_only_what_sounds_is_scored():
    sound = np.random.default_rng(0).normal(size=12 * 8000)
    audio = Audio(np.concatenate([np.zeros(8 * 8000), sound]).astype(np.float32), 8000)
    track = Track("", MemorySource(audio), None, start=2.0, beats=grid(4, seconds=30))
    spec = DetectorSpec("x", lambda music: Estimate(4, beats=np.arange(0, 60, 0.5)))
    (found,) = predictions(track, Conditions(), [spec])
    assert found.beats == found.reference_beats
    assert found.beats.startswith("6.000 6.500") and found.beats.endswith(" 18.000")


def test_compound_music_is_scored_in_dotted_beats():
    run = evaluate(
        "majority", "compound", limit=3, scoring="signature", n_jobs=1, cache=False, progress=False
    )
    for track in run.tracks.itertuples():
        beats, bars = (
            np.array(text.split(), float) for text in (track.reference_beats, track.reference_downbeats)
        )
        assert 3 * np.diff(np.searchsorted(beats, bars))[1] == int(track.metre.partition("/")[0])
        assert track.reference_tempo == pytest.approx(60 / np.median(np.diff(beats)), rel=0.03)
    assert set(run.scored.truth) == {"compound", "9"} and run.summary.accuracy[0] == 0


@pytest.mark.parametrize(
    ("trained_on", "seen"),
    [
        ("songs:train", [True, False]),
        ("Songs", [True, True]),
        ("web:TEST", [False, True]),
        ("other:train", [False, False]),
    ],
)
def test_a_detector_is_marked_only_on_the_split_that_it_saw(trained_on, seen):
    columns = {"a": {"split": "train", "source": "web"}, "b": {"split": "test", "source": "web"}}
    specs = {"net": DetectorSpec("net", "", trained_on=(trained_on,))}
    run = make_run({"songs": ({"a": 4, "b": 4}, {"net": [4, 4]})}, columns=columns, specs=specs)
    assert list(run.predictions.seen) == seen
