import subprocess
import sys

import numpy as np
import pytest

from metrebench.errors import InputError
from metrebench.io.values import Notes
from metrebench.synthesis.render import SR, render, sound_font_path


def notes(onset, duration=0.3, pitch=60, velocity=90, program=0, drum=False):
    columns = np.broadcast_arrays(np.array(onset, float), duration, pitch, velocity, program, drum)
    return Notes(*map(np.array, columns))


def level(audio, start, end):
    return float(np.sqrt(np.mean(audio.samples[round(start * SR) : round(end * SR)] ** 2)))


@pytest.mark.parametrize("voice", [{"program": 0}, {"program": 33}, {"drum": True, "pitch": 36}])
def test_sound_starts_where_the_notes_say(voice):
    onsets = [0.25, 1.7013, 19.4, 119.001]
    audio = render(notes(onsets, **voice), 200)
    assert (audio.sr, audio.samples.dtype, audio.samples.ndim) == (44100, np.float32, 1)
    for onset in onsets:
        before = round((onset - 0.1) * SR)
        heard = (before + np.argmax(np.abs(audio.samples[before:]) > 0.01)) / SR
        assert 0 <= heard - onset < 0.005


@pytest.mark.parametrize(("pitch", "hertz"), [(69, 440), (105, 1760), (117, 1760)])
def test_pitch_is_kept_and_only_the_highest_is_folded(pitch, hertz):
    samples = render(notes([0], 1.0, pitch, program=73), 1).samples
    assert np.abs(np.fft.rfft(samples)).argmax() == pytest.approx(hertz, rel=0.02)


def test_velocity_sets_loudness():
    audio = render(notes([0, 1], velocity=[100, 50]), 2)
    assert level(audio, 0, 0.3) / level(audio, 1, 1.3) == pytest.approx(4, rel=0.01)


def test_a_guitar_dies_away_and_a_clarinet_holds():
    guitar, clarinet = (render(notes([0], 4.0, program=program), 5) for program in (25, 71))
    assert level(guitar, 3, 4) < 0.1 * level(guitar, 0, 1)
    assert level(clarinet, 3, 4) > 0.8 * level(clarinet, 0, 1)


@pytest.mark.parametrize("key", [38, 40, 49, 60])
def test_drums_ring_however_short_their_notes(key):
    audio = render(notes([0], 0.0, key, drum=True), 2)
    assert level(audio, 0.03, 0.08) > 0.005


def test_a_note_that_the_synthesizer_drops_is_still_heard():
    assert level(render(notes([0], pitch=64, program=65), 1), 0.05, 0.25) > 0.02


def test_every_program_survives_extreme_pitches():
    pitches = [0, 21, 60, 100, 101, 127]
    for program in range(120):
        samples = render(notes(np.arange(6) * 0.05, 0.05, pitches, program=program), 1).samples
        assert np.abs(samples).max() == pytest.approx(0.9)
    assert np.isfinite(render(notes(np.zeros(8), program=np.arange(120, 128), pitch=127), 1).samples).all()
    assert np.isfinite(render(notes(np.zeros(128), pitch=np.arange(128), drum=True), 1).samples).all()


def test_long_short_and_overlapping_notes_stay_inside_the_duration():
    awkward = notes([0, 0, 0, 1, 2.9999, 50], [1e6, 0, 1e-5, 3, 1, 1], program=19)
    audio = render(awkward, 3)
    assert audio.duration == 3
    assert level(audio, 2.5, 3) > 0.05
    assert np.array_equal(audio.samples, render(awkward, 3).samples)


def test_no_notes_are_silence():
    assert not render(notes([]), 40).samples.any()
    assert not render(notes([0], velocity=0), 40).samples.any()
    with pytest.raises(InputError, match="after the start"):
        render(notes([0]), 0)


def test_the_default_font_is_found_without_importing_its_package():
    code = (
        "import sys; from metrebench.synthesis.render import sound_font_path; "
        "print(sound_font_path(None).name, 'pretty_midi' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == [
        "TimGM6mb.sf2",
        "False",
    ]


def test_another_font_can_be_named(tmp_path):
    font = tmp_path / "my fönt.sf2"
    font.write_bytes(sound_font_path(None).read_bytes())
    assert np.array_equal(render(notes([0]), 1, str(font)).samples, render(notes([0]), 1).samples)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (None, "cannot read"),
        (b"RIFF\0\0\0\0WAVEfmt ", "not a SoundFont"),
        (b"RIFF\0\0\1\0sfbkLIST", "cut short"),
        (b"RIFF\x44\0\0\0sfbk" + b"x" * 64, "damaged"),
    ],
)
def test_an_unusable_font_is_refused(tmp_path, content, cause):
    font = tmp_path / "font.sf2"
    if content:
        font.write_bytes(content)
    with pytest.raises(InputError, match=cause):
        render(notes([0]), 1, str(font))


@pytest.mark.parametrize(("program", "pitch", "relative"), [(44, 96, 49), (48, 90, 49), (78, 74, 73)])
def test_notes_that_overrun_their_sample_are_played_by_a_relative(program, pitch, relative):
    played, expected = (
        render(notes([0.0], 3, pitch, program=each), 4).samples for each in (program, relative)
    )
    np.testing.assert_array_equal(played, expected)


@pytest.mark.slow
def test_a_piece_sounds_the_same_whatever_was_rendered_before_it():
    script = (
        "import hashlib, sys\n"
        "from metrebench.synthesis.composer import compose\n"
        "from metrebench.synthesis.render import render\n"
        "for seed in sys.argv[1:]:\n"
        "    print(seed, hashlib.sha256(render(compose(int(seed), 4).notes, 10).samples).hexdigest())\n"
    )
    seeds = [str(seed) for seed in range(30)]
    forwards, backwards = (
        sorted(subprocess.check_output([sys.executable, "-c", script, *order], text=True).splitlines())
        for order in (seeds, seeds[::-1])
    )
    assert forwards == backwards
