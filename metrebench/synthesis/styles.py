"""The musical styles, and the band that is drawn from one. Nothing here depends on the metre."""

from __future__ import annotations

from dataclasses import dataclass

from metrebench.synthesis.randomness import RandomStream

MAJOR = (0, 2, 4, 5, 7, 9, 11)
MINOR = (0, 2, 3, 5, 7, 8, 10)
DORIAN = (0, 2, 3, 5, 7, 9, 10)
MIXOLYDIAN = (0, 2, 4, 5, 7, 9, 10)
HARMONIC_MINOR = (0, 2, 3, 5, 7, 8, 11)
HIJAZ = (0, 1, 4, 5, 7, 8, 10)


@dataclass(frozen=True)
class Style:
    """A way of playing. Tuples hold options to draw from, and an empty one leaves the part out.

    Attributes:
        lead, chords, bass: General MIDI programs, counted from 0.
        comping, bass_lines, kit: the figures of the chord, bass and drum parts.
        drums, swing: the probability that a piece has them.
        syncopation: the probability that a strong note is played early.
        novelty: the probability that a bar of the tune is new, and not a motif.
        jitter: the largest standard deviation of a note's timing, in seconds.
        rubato: the most by which beats lengthen at the end of a phrase, as a fraction.
        chord_size: 3 for triads, 4 for sevenths.
    """

    name: str
    lead: tuple[int, ...]
    chords: tuple[int, ...] = ()
    comping: tuple[str, ...] = ()
    bass: tuple[int, ...] = ()
    bass_lines: tuple[str, ...] = ()
    kit: str = ""
    drums: float = 0.0
    scales: tuple[tuple[int, ...], ...] = (MAJOR, MAJOR, MINOR)
    syncopation: float = 0.1
    swing: float = 0.0
    novelty: float = 0.15
    jitter: float = 0.012
    rubato: float = 0.0
    chord_size: int = 3


# fmt: off
STYLES = (
    Style("rock", (29, 30, 18, 53), (27, 29, 30, 16), ("strum", "pulse", "held", "stabs"),
          (33, 34), ("pulse", "locked", "riff"), "backbeat", 1.0,
          scales=(MAJOR, MINOR, MIXOLYDIAN), syncopation=0.25, swing=0.1),
    Style("pop", (53, 66, 4, 73, 11), (0, 4, 25, 27), ("strum", "pulse", "arpeggio", "stabs"),
          (33, 35, 38), ("locked", "pulse", "held"), "backbeat", 0.9, syncopation=0.3, swing=0.1),
    Style("funk", (56, 61, 66, 17), (7, 27, 28, 4), ("stabs", "stabs", "skank"),
          (33, 36, 37), ("riff", "riff", "locked"), "funk", 1.0,
          scales=(DORIAN, MIXOLYDIAN), syncopation=0.35, swing=0.15, jitter=0.009, chord_size=4),
    Style("jazz", (56, 59, 66, 11, 26, 0), (0, 26, 4), ("stabs", "stabs", "pulse"),
          (32,), ("walking", "walking", "oom"), "ride", 0.8, scales=(MAJOR, DORIAN),
          syncopation=0.35, swing=1.0, novelty=0.6, jitter=0.018, chord_size=4),
    Style("ballad", (73, 53, 71, 0, 42), (0, 4, 24, 48, 46), ("arpeggio", "held", "pulse"),
          (32, 33, 35), ("held", "locked"), "soft", 0.55, syncopation=0.18, jitter=0.016, rubato=0.06),
    Style("folk", (40, 73, 21, 22, 74, 105), (24, 25, 21, 15), ("strum", "pah", "arpeggio"),
          (32, 43), ("oom", "held"), "hand", 0.35, scales=(MAJOR, DORIAN, MIXOLYDIAN),
          syncopation=0.04, swing=0.15, jitter=0.015),
    Style("balkan", (71, 21, 40, 111, 109, 56), (21, 24, 15, 107), ("pah", "strum", "drone"),
          (32, 58), ("oom", "oom", "locked"), "hand", 0.95, scales=(HIJAZ, HARMONIC_MINOR, DORIAN),
          syncopation=0.05, novelty=0.25),
    Style("oompah", (71, 56, 21, 40, 72), (21, 0, 60, 45), ("pah",),
          (58, 32, 43), ("oom",), "march", 0.5, syncopation=0.02, rubato=0.04),
    Style("latin", (73, 56, 12, 24), (24, 0, 4), ("stabs", "strum", "arpeggio"),
          (32, 33), ("riff", "oom"), "latin", 0.9, syncopation=0.4, chord_size=4),
    Style("reggae", (22, 57, 53, 17), (27, 16, 0), ("skank",),
          (33, 35), ("riff",), "one drop", 1.0, syncopation=0.2, swing=0.4),
    Style("electronic", (80, 81, 87, 5), (89, 90, 62, 81), ("arpeggio", "held", "stabs", "skank"),
          (38, 39), ("pulse", "offbeat", "riff"), "machine", 0.95, scales=(MINOR, DORIAN),
          syncopation=0.25, novelty=0.03, jitter=0.0),
    Style("piano", (0,), (0,), ("arpeggio", "arpeggio", "pah", "pulse", "counterpoint"),
          (0,), ("held", "oom"), scales=(MAJOR, MINOR, HARMONIC_MINOR),
          syncopation=0.04, novelty=0.3, jitter=0.018, rubato=0.22),
    Style("chamber", (40, 73, 69, 71), (41, 48, 6, 45), ("counterpoint", "held", "pulse"),
          (42, 70, 43), ("walking", "held", "oom"), scales=(MAJOR, MINOR, HARMONIC_MINOR),
          syncopation=0.06, novelty=0.3, jitter=0.02, rubato=0.14),
    Style("solo", (73, 40, 24, 71, 0, 107, 53), scales=(MAJOR, DORIAN, MINOR, HIJAZ),
          syncopation=0.04, swing=0.1, jitter=0.016, rubato=0.1),
)
# fmt: on


@dataclass(frozen=True)
class Band:
    """Who plays a piece, in which key, and with what feel.

    ``swing`` is where the off-beat falls in a slow beat (0.5 is straight), ``accent`` is the velocity
    gained with each metrical level, ``drift`` is how far the tempo wanders, as a fraction, and ``busy``
    says whether slow beats are split in four.
    """

    style: Style
    lead: int
    chords: int | None
    bass: int | None
    drums: bool
    tonic: int
    scale: tuple[int, ...]
    swing: float
    accent: float
    jitter: float
    rubato: float
    drift: float
    busy: bool

    def pitch(self, degree: int) -> int:
        """The MIDI pitch of a scale degree, where 0 is the tonic near middle C and 7 its octave."""
        return self.tonic + 12 * (degree // 7) + self.scale[degree % 7]


def draw_band(rng: RandomStream) -> Band:
    style = rng.pick(STYLES)
    return Band(
        style=style,
        lead=rng.pick(style.lead),
        chords=rng.pick(style.chords) if style.chords else None,
        bass=rng.pick(style.bass) if style.bass else None,
        drums=rng.happens(style.drums),
        tonic=rng.integer(55, 66),
        scale=rng.pick(style.scales),
        swing=rng.between(0.6, 0.69) if rng.happens(style.swing) else 0.5,
        accent=rng.between(0.5, 5),
        jitter=style.jitter * rng.between(0.4, 1),
        rubato=style.rubato * rng.between(0.3, 1),
        drift=rng.between(0.005, 0.03) + style.rubato / 6 if style.jitter else 0.0,
        busy=rng.happens(0.7),
    )
