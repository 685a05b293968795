"""Every setting of `fusion` that can be tuned without retraining, with the reason for each.

They were chosen on the validation music. After changing one, raise `detector.METHOD_VERSION`, so that cached
answers are discarded. A score or a penalty of the decoder is a natural logarithm of a probability, multiplied
by the seconds for which it holds: a penalty of 6 is repaid by 6 s of evidence that is e times as likely.
"""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class TrackerSettings:
    """How strictly the beat tracker keeps time.

    Attributes:
        drift: the factor by which an interval may be longer or shorter than the candidate's period.
        change_penalty: the cost of a change from one interval to the next, for each unit of log ratio.
        period_penalty: the cost of each interval, for the square of its log ratio to the period.
        odds_gain: the factor on an activation's odds. A beat earns its place where the product exceeds 1.
        hold_penalty: the cost of holding a beat for longer than ``drift`` allows. None forbids that.
    """

    drift: float
    change_penalty: float
    period_penalty: float
    odds_gain: float = 8.0
    hold_penalty: float | None = None


@dataclass(frozen=True)
class DecoderConfig:
    """The settings of everything that follows the frame network. `DEFAULT_CONFIG` is the one in use."""

    # Candidate beat sequences.
    slowest_bpm: float = 30.0  # the dotted crotchet of a slow 6/8
    fastest_bpm: float = 500.0  # the quaver of a fast Balkan dance
    steady_candidates: int = 5  # enough for the beat, its double and half, and two rivals
    rubato_candidates: int = 2  # the likeliest periods are tracked again, with a freer tempo
    steady_tracker: TrackerSettings = TrackerSettings(1.4, 55.0, 8.0)  # holds a band's beat over syncopation
    rubato_tracker: TrackerSettings = TrackerSettings(1.7, 9.0, 3.0)  # follows a classical soloist
    # Its low gain makes a silent beat cost more than it earns, so that a fermata is not filled with beats.
    fermata_tracker: TrackerSettings | None = TrackerSettings(1.4, 20.0, 6.0, 2.5, 2.0)
    longest_hold: float = 4.0  # periods: a fermata with the breath after it
    # Of the spectral flux on a typical beat: a much weaker beat may lie in a fermata.
    clear_onset: float = 0.6
    most_holds: float = 0.15  # of the beats: with more fermatas than that, any sound could be made to fit
    tatum_weight: float = 0.15  # so that a level faster than the network's beat still has peaks to follow
    short_period_bias: float = 0.3  # every multiple of the beat correlates as well as the beat itself does
    period_spread: float = 1.5  # octaves from the likeliest period, within which other periods are sought
    distinct_periods: float = 0.12  # a log ratio: closer periods would be tracked to the same beats
    same_beats: float = 0.9  # the share of their beats from which two candidates count as one
    jitter_seconds: float = 0.012  # how precisely a beat is placed; smaller deviations from a tempo are noise
    # After the first window, no further candidate is tried once one is this likely to be the counted beat
    # and in its likeliest class. A higher value costs time and gained nothing.
    early_stopping: float = 0.45
    longest_break_seconds: float = 6.0  # a band can stop for a few bars, but a longer silence has no beat

    # Emission scores. The bar network's log-probability of the bar position has a weight of 1.
    counted_weight: float = 2.0  # of being the counted beat, which is what chooses between metrical levels
    ternary_weight: float = 0.5  # of dividing in three, which is all that separates 6/8 from 2/4
    class_weight: float = 0.5  # of the signature class, averaged over the window's candidates
    emission_floor: float = 0.003  # a probability, so that no single beat can decide the path
    floor_slope: float = (
        0.1  # below the floor, so that a hint that the network doubts still finds its best fit
    )
    candidate_exponent: float = 2.0  # on a candidate's chance of being counted, to give its weight in a mean
    no_metre_weight: float = 2.0  # of the log-odds of there being no metre
    no_metre_limits: tuple[float, float] = (-12.0, 6.0)  # so that a short break does not end the music

    # Transition penalties.
    metre_change: float = 6.0  # a few seconds of clear evidence justify an odd bar
    tempo_change: float = 10.0  # a jump of tempo is rarer than an odd bar
    restart: float = 14.0  # leaving the no-metre state can reach any bar position, so it costs the most
    opening: float = 5.0  # of any path, so that a few lucky beats are no answer
    candidate_change: float = 0.5  # between candidates at one tempo, as from each window to the next
    same_tempo: float = 0.1  # a log ratio, within which two candidates are at one tempo
    same_time_seconds: float = 0.07  # within which two candidates share a beat: the field's usual tolerance
    handover_seconds: float = 1.5  # either side of the middle of an overlap, where both windows supply beats

    # The alignment of the onsets with an even division of the bar, from 0 to 1 (see `onset_fit`).
    exact_alignment: float = 0.88  # which only a sequencer or a very tight player reaches
    bent_beat_seconds: float = 0.02  # from its even place, which is more than the tracker's own error
    better_alignment: float = 0.02  # by which 16 semiquavers must beat an odd metre, over all its bars
    plainly_better_alignment: float = 0.25  # by which another division must beat a single bar's own
    fewest_onsets: int = 6  # in such a bar, since fewer would fit some division by chance

    # The edges of the music, beside a passage with no metre.
    shortest_passage_seconds: float = 3.0
    counted_edge: float = 0.25  # the probability of being the counted beat from which a beat is in the music
    clear_beats: int = 12  # that reach it: music with fewer is doubtful throughout, and is left alone
    most_unstruck_beats: int = 4
    clearly_counted: float = 0.8  # the mean of that probability, in music beside which stray runs are dropped
    longest_stray_seconds: float = 15.0

    # Sections.
    tempo_step: float = 0.08  # the least log ratio of tempi that opens a section
    tempo_step_bars: int = 4  # on each side of a bar line, over which the tempi are compared
    tempo_step_clarity: float = 2.5  # a step over the bars' spread, so that rubato opens no section
    exact_tempo_step: float = 0.025  # the same between exact tempi, as from 124 to 128 bpm in a DJ's mix
    exact_step_clarity: float = 5.0  # which only a machine's bars are even enough to reach
    level_change: float = 0.33  # a log ratio of intervals that is a new metrical level and not a new tempo
    level_tolerance: float = 1.05  # the factor within which a tempo is half or double the prevailing one
    least_grouping_probability: float = 0.25  # of the groups' starts; a metronome's bar has no grouping

    # Hints.
    hint_tempo_slack: float = 1.06  # the factor by which a tapped or remembered tempo may be out
    hinted_tracker: TrackerSettings = TrackerSettings(1.06, 55.0, 300.0)  # cannot slip to a nearby tempo
    hint_rubato_slack: float = 1.3  # the same for one window, in a piece that has the tempo on the whole
    hint_uneven: float = 0.05  # the interquartile range of the log intervals, above which playing is rubato
    hint_same_beat: float = 0.2  # of a beat, within which a hinted downbeat means that beat
    hint_subdivision: float = 0.08  # of a beat, within which it is taken to mean an off-beat instead
    hint_likely: float = 0.5  # the confidence from which the answer without hints can contradict one
    hint_certain: float = 0.8  # the same for a downbeat, of which the networks are less often right
    hint_implausible: float = 0.05  # the probability of the hinted classes below which they are disputed


DEFAULT_CONFIG = DecoderConfig()
