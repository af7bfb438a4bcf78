"""Running on one thread, for comparison with the usual many."""

import contextlib

import strataloom as sl


@contextlib.contextmanager
def one_thread():
    before = sl.set_threads(1)
    try:
        yield
    finally:
        sl.set_threads(before)
