import threading

import numba
import numpy as np
import pytest

import lgaframe
from lgaframe.astro.compiled import threads
from lgaframe.search import bands, flyby, graph, network, table
from lgaframe.search.threads import in_threads
from lgaframe_plugins.lambert_legs import LambertLegs

two_cores = pytest.mark.skipif(numba.config.NUMBA_NUM_THREADS < 2, reason="one core starts no threads")


@two_cores
def test_results_keep_their_order_when_the_second_item_is_done_first():
    second_is_done = threading.Event()

    def square(number):
        assert number or second_is_done.wait(60)
        second_is_done.set()
        return number**2

    with threads(2):
        assert list(in_threads(square, range(9))) == [0, 1, 4, 9, 16, 25, 36, 49, 64]


def test_an_error_in_a_thread_reaches_the_caller_and_ends_the_work():
    items = iter(range(1000))
    with threads(2), pytest.raises(ZeroDivisionError):
        list(in_threads(lambda number: 1 / (number - 3), items))
    assert next(items) < 10


@two_cores
def test_other_packages_stages_are_called_from_the_callers_thread_and_in_order(examples):
    calls = {1: [], 2: []}

    def search(workers):
        def note(kind, transfers):
            calls[workers].append((kind, threading.current_thread(), transfers.arrive.epochs_s[-1]))

        class Model(LambertLegs):  # It inherits the claim to be safe in threads.
            def legs(self, transfers):
                note("model", transfers)
                return super().legs(transfers)

        class Pruner(LambertLegs):
            def keep(self, transfers, legs):
                note("pruner", transfers)
                return np.ones(len(legs), bool)

        class Offer:
            @lgaframe.hookimpl
            def lgaframe_leg_model(self):
                return lgaframe.Plugin("mine", Model)

            @lgaframe.hookimpl
            def lgaframe_pruner(self):
                return lgaframe.Plugin("noting", Pruner)

        overrides = 'search.legs=["mine", "resonant", "convex"]', "search.pruners=noting"
        mission = lgaframe.load_mission(examples / "missions" / "earth-earth-venus-venus.toml", overrides)
        return lgaframe.search_mission(mission, workers=workers, plugins=[Offer()]).table

    assert search(1) == search(2)
    assert {thread for _, thread, _ in calls[2]} == {threading.current_thread()}
    for kind in ("model", "pruner"):
        alone, shared = ([at_s for of, _, at_s in calls[workers] if of == kind] for workers in (1, 2))
        assert alone == shared and len(alone) > 6


def test_the_search_does_not_depend_on_how_its_tables_are_cut(examples, monkeypatch):
    path = examples / "missions" / "earth-earth-venus-venus.toml"
    expected = lgaframe.search_mission(path, workers=2).table
    for module, name in (
        (table, "RUN_ROWS"),
        (network, "RUN_ROWS"),
        (graph, "RUN_LEGS"),
        (flyby, "RUN_LEGS"),
    ):
        monkeypatch.setattr(module, name, 997)
    monkeypatch.setattr(bands, "INDEX_BITS", 9)
    assert lgaframe.search_mission(path, workers=2).table == expected
