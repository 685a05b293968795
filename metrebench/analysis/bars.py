"""A small Viterbi decoder, and its use to place bar lines on a sequence of beats."""

import numpy as np

from metrebench.metre import Array

SLIP_PENALTY = 6.0


def best_path(rewards: Array, penalty: float, step: int = 0) -> Array:
    """The Viterbi path: the sequence of states with the highest total reward.

    Args:
        rewards: The reward for each state at each time, with shape (times, states).
        penalty: The cost of a jump to any state.
        step: How far the state advances at each time without a jump, wrapping round.

    Example:
        >>> best_path(np.array([[1, 0], [0, 0.1], [1, 0]]), penalty=1)
        array([0, 0, 0])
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
    """Each beat's position, from 0, in bars of ``count`` beats, given the log-odds that it is a downbeat.

    The count restarts where the evidence outweighs `SLIP_PENALTY`, as after a missed or an added beat.
    """
    rewards = np.zeros((len(strengths), count))
    rewards[:, 0] = strengths - strengths.mean()
    return best_path(rewards, SLIP_PENALTY, step=1)
