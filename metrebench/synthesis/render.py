"""Render notes to audio through a SoundFont.

symusic's synthesizer supplies the tones, but it plays every velocity equally loud, lets nothing die
away and cuts a drum off where its note ends. So each distinct tone is synthesized once, and the
dynamics, decay, release and mixing are done here. That is also several times faster.
"""

from __future__ import annotations

import importlib.util
import math
from pathlib import Path
from typing import Any

import numpy as np

from metrebench.errors import InputError
from metrebench.io.values import Audio, Notes
from metrebench.metre import Array
from metrebench.synthesis import general_midi as gm

SR = 44100
HIGHEST_PITCH = 100  # the synthesizer hangs on some higher notes, and on lower ones at lower rates
PEAK = 0.9
SHORTEST_NOTE = 0.03
RELEASE = 0.06
DRUM_RING = 1.0
DRUM_DECAY = 0.4
PIANO, FIRST_EFFECT = 0, 120
DRUM_KIT = 128  # stands for the percussion channel among the programs 0 to 127

# General MIDI programs that are struck or plucked: keys, mallets, guitars, basses, harp, banjo and the like.
DECAYING = frozenset([*range(16), *range(24, 40), 45, 46, 47, *range(104, 109), *range(112, 119)])

# The synthesizer reduces some drums of the default font, the acoustic snare among them, to a click of a
# few milliseconds. Each is then played by a relative that it renders whole. The same happens to a few
# notes of pitched instruments, which are then played by the piano.
STAND_INS = {
    gm.ACOUSTIC_SNARE: gm.ELECTRIC_SNARE,
    gm.COWBELL: gm.RIDE_BELL,
    gm.LOW_BONGO: gm.LOW_CONGA,
    **dict.fromkeys((gm.HIGH_BONGO, gm.MUTED_CONGA), gm.HIGH_CONGA),
    **dict.fromkeys((gm.CABASA, gm.MARACAS, gm.SHAKER), gm.HAT),
    **dict.fromkeys((gm.CLAVES, gm.HIGH_WOOD_BLOCK, gm.LOW_WOOD_BLOCK), gm.STICK),
}
CLICK = 0.015

# For these notes of the default font the synthesizer reads past the end of a sample, and plays whatever is
# in memory. By program: the lowest pitch affected, and a relative to play instead.
OVERRUNS = {44: (90, 49), 48: (90, 49), 78: (0, 73)}
LOUDEST_TONE = 8.0  # anything louder is such an overrun in another font


def sound_font_path(sound_font: str | None = None) -> Path:
    """The checked path of a SoundFont. None means TimGM6mb, which pretty_midi carries."""
    remedy = "name a General MIDI .sf2 file as the sound font"
    if sound_font is not None:
        path = Path(sound_font).expanduser()
    elif (spec := importlib.util.find_spec("pretty_midi")) and spec.origin:
        path = Path(spec.origin).with_name("TimGM6mb.sf2")
    else:
        raise InputError(f"the default sound font comes with pretty_midi; install that, or {remedy}")
    try:
        with path.open("rb") as file:
            header = file.read(12)
    except OSError as error:
        raise InputError(f"cannot read the sound font {path} ({error.strerror}); {remedy}") from error
    if header[:4] != b"RIFF" or header[8:] != b"sfbk":
        raise InputError(f"{path} is not a SoundFont; {remedy}")
    if path.stat().st_size < int.from_bytes(header[4:8], "little") + 8:
        raise InputError(f"the sound font {path} is cut short; copy or download it again")
    return path


def render(notes: Notes, duration: float, sound_font: str | None = None) -> Audio:
    """Render notes as mono audio at 44.1 kHz, with a peak of 0.9.

    Pitches above 100 are played one or more octaves lower. Without notes, the result is up to a second of
    silence.

    Args:
        notes: What to play.
        duration: The most seconds to render. The audio is shorter if the last note dies away sooner.
        sound_font: The path of a General MIDI .sf2 file. None is the one that comes with pretty_midi.

    Example:
        >>> piece = compose(seed=1, beats_per_bar=7)
        >>> audio = render(piece.notes, piece.duration)
    """
    if not duration > 0:
        raise InputError(f"cannot render {duration:g} s of music; give an end that is after the start")
    synthesizer = _synthesizer(sound_font_path(sound_font))
    notes = notes.select((notes.onset >= 0) & (notes.onset < duration) & (notes.velocity > 0))
    drum = notes.drum.astype(bool)
    held = np.where(drum, DRUM_RING, np.maximum(notes.duration, SHORTEST_NOTE))
    ends = notes.onset + held + RELEASE
    mix = np.zeros(int(min(duration, ends.max() if len(notes) else 1.0) * SR), dtype=np.float32)

    starts = np.round(notes.onset * SR).astype(int)
    lengths = np.round(np.minimum(held + RELEASE, duration - notes.onset + RELEASE) * SR).astype(int)
    gains = ((notes.velocity / 127.0) ** 2).astype(np.float32)  # the General MIDI loudness curve
    pitch = notes.pitch.astype(int).clip(0, 127)
    pitch -= 12 * np.ceil((pitch - HIGHEST_PITCH).clip(0) / 12).astype(int)
    voices = np.where(drum, DRUM_KIT, notes.program.astype(int).clip(0, 127)) * 128 + pitch
    fade = np.linspace(1, 0, round(RELEASE * SR), dtype=np.float32) ** 2
    for voice in np.unique(voices):
        played = np.flatnonzero(voices == voice)
        tone = _tone(synthesizer, *divmod(int(voice), 128), int(lengths[played].max()))
        for note in played:
            sound = tone[: lengths[note]] * gains[note]
            sound[-len(fade) :] *= fade
            target = mix[starts[note] : starts[note] + len(sound)]
            target += sound[: len(target)]
    if (peak := max(mix.max(initial=0.0), -mix.min(initial=0.0))) > 0:
        mix *= PEAK / peak
    return Audio(mix, SR)


def _synthesizer(font: Path) -> Any:
    """A new one for each piece: it remembers samples as first played, which would colour later pieces."""
    import symusic

    try:
        return symusic.Synthesizer(font, SR, quality=1)
    except (RuntimeError, ValueError) as error:
        raise InputError(f"the sound font {font} is damaged; copy or download it again") from error


def _tone(synthesizer: Any, program: int, pitch: int, length: int) -> Array:
    """``length`` samples of one held note, dying away if the instrument's notes do."""
    import symusic

    if program in OVERRUNS and pitch >= OVERRUNS[program][0]:
        program = OVERRUNS[program][1]
    drum = program == DRUM_KIT
    track: Any = symusic.Track(program=0 if drum else program, is_drum=drum, ttype="second")
    track.notes.append(symusic.Note(0.0, length / SR, pitch, 100, "second"))
    score: Any = symusic.Score(960, ttype="second")
    score.tracks.append(track)
    sound = synthesizer.render(score, stereo=False)[0, :length]
    tone = np.zeros(length, dtype=np.float32)
    if np.abs(sound).max(initial=0) < LOUDEST_TONE:
        tone[: len(sound)] = sound
    if np.abs(tone[round(CLICK * SR) :]).max() < 1e-3:
        if drum and pitch in STAND_INS:
            return _tone(synthesizer, program, STAND_INS[pitch], length)
        if PIANO < program < FIRST_EFFECT:
            return _tone(synthesizer, PIANO, pitch, length)
    if drum or program in DECAYING:
        seconds = DRUM_DECAY if drum else 0.8 * math.pow(2, (60 - pitch) / 36)  # low strings ring longer
        # The floor keeps very long notes out of denormal numbers, which are slow.
        tone *= np.exp(np.maximum(np.arange(length, dtype=np.float32) * (-1 / (seconds * SR)), -20))
    return tone
