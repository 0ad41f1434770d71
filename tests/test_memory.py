"""Pausing the garbage collector."""

import gc
from concurrent.futures import ThreadPoolExecutor
from threading import Event

import pytest

from gridclear_schemas.memory import collector_paused


@pytest.fixture(autouse=True)
def running_collector():
    gc.enable()
    yield
    gc.enable()


def test_a_pause_that_begins_as_another_ends_leaves_the_collector_running(monkeypatch):
    has_looked, has_ended, is_enabled = Event(), Event(), gc.isenabled

    def look_and_lose_the_processor():
        found = is_enabled()
        has_looked.set()
        assert has_ended.wait(60)
        return found

    with ThreadPoolExecutor(1) as pool:
        with collector_paused():
            monkeypatch.setattr(gc, "isenabled", look_and_lose_the_processor)
            second = pool.submit(collector_paused()(lambda: None))
            assert has_looked.wait(60)
        has_ended.set()
        second.result()
    assert is_enabled()


def test_a_pause_leaves_the_collector_as_it_found_it():
    with collector_paused():
        with collector_paused():
            pass
        assert not gc.isenabled()
    assert gc.isenabled()
    gc.disable()
    with collector_paused():
        pass
    assert not gc.isenabled()
