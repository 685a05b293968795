"""Several threads for one task, and a worker that is started ahead of its first task."""

import os
import threading

import psutil
import pytest
from drum_machine import ROCK, WALTZ, play

from metrebench.detectors.fusion import inference, model_folder, spectrograms
from metrebench.workers import threads
from metrebench.workers.isolation import Limits, Workers, early_worker


@pytest.fixture
def two_cores(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0, 1}, raising=False)


def test_items_are_worked_on_together_only_where_that_is_allowed(two_cores):
    both = threading.Barrier(2, timeout=30)
    with threads.using_all_cores():
        assert list(threads.in_parallel(lambda n: (both.wait(), n)[1], range(6))) == list(range(6))
    assert set(threads.in_parallel(lambda _: threading.get_ident(), range(3))) == {threading.get_ident()}


def test_fusions_outputs_do_not_depend_on_the_threads(two_cores):
    sound = spectrograms.analyse(play([ROCK] * 18 + [WALTZ] * 22, 0.25)[0])

    def outputs():
        windows = inference.infer(model_folder.load(), [sound])
        return [[each.positions.tobytes() for each in window.candidates] for window in windows]

    with threads.using_all_cores():
        together = outputs()
    assert len(together) == 3 and together == outputs()


def test_an_early_worker_takes_the_first_task_and_is_stopped_if_there_is_none():
    with early_worker("colorsys", "no_such_module"), Workers() as workers:
        assert workers.call(eval, "'colorsys' in __import__('sys').modules", limits=Limits())
    before = set(psutil.Process().children())
    with early_worker():
        (child,) = set(psutil.Process().children()) - before
    assert not child.is_running()
