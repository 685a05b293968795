"""Place bar lines on beats, and choose a sequence of states that changes only when it must."""

import numpy as np

from metrebench.metre import Array

SLIP_PENALTY = 6.0


def best_path(rewards: Array, penalty: float, step: int = 0) -> Array:
    """The Viterbi path through (times, states) ``rewards``.

    Each time the state advances by ``step``, wrapping round, or jumps anywhere at ``penalty``.
    """
    n_times, n_states = rewards.shape
    usual = np.roll(np.arange(n_states), step)
    total, sources = rewards[0].astype(float), np.zeros((n_times, n_states), np.int32)
    for time in range(1, n_times):
        jump = total.max() - penalty
        sources[time] = np.where(total[usual] >= jump, usual, total.argmax())
        total = np.maximum(total[usual], jump) + rewards[time]
    path = [int(total.argmax())]
    for time in range(n_times - 1, 0, -1):
        path.append(sources[time, path[-1]])
    return np.array(path[::-1])


def bar_positions(strengths: Array, count: int) -> Array:
    """Each beat's place in its bar, from 0, given the log-odds that it is a downbeat.

    The count restarts if the evidence insists, as it will after the tracker drops or adds a beat.
    """
    rewards = np.zeros((len(strengths), count))
    rewards[:, 0] = strengths - strengths.mean()
    return best_path(rewards, SLIP_PENALTY, step=1)
