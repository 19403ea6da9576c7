"""Turns a hang into a failure."""

import signal
from contextlib import contextmanager


class Hang(BaseException):
    """No `except Exception` on the way can swallow it."""


@contextmanager
def deadline(seconds):
    """Counts processor time, so that a busy machine does no harm. Windows has no such timer, and no deadline."""
    if not hasattr(signal, "setitimer"):
        yield
        return

    def expire(*_):
        raise Hang

    before = signal.signal(signal.SIGPROF, expire)
    signal.setitimer(signal.ITIMER_PROF, seconds)
    try:
        yield
    except Hang as hang:
        raise TimeoutError(f"no answer in {seconds} s of processor time") from hang
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, before)
