"""Progress, on standard error and only if that is a terminal."""

import contextlib
import logging
import sys
from collections.abc import Callable, Iterator
from typing import Any

log = logging.getLogger("sdpdesign")


@contextlib.contextmanager
def counting(what: str, total: int, done: int) -> Iterator[Callable[[int], None]]:
    """A bar with the time left. Yields the function that advances it."""
    if not _on_terminal() or done >= total:
        yield lambda steps: None
        return
    from rich import progress

    with _display(progress.BarColumn(), progress.MofNCompleteColumn(), progress.TimeRemainingColumn(), "left") as bar:
        task = bar.add_task(what, total=total, completed=done)
        yield lambda steps: bar.advance(task, steps)


@contextlib.contextmanager
def covering(what: str, done: float) -> Iterator[Callable[[float], None]]:
    """A bar for a share from 0 to 1. It shows the time so far, since equal shares may take very different times."""
    if not _on_terminal() or done >= 1:
        yield lambda share: None
        return
    from rich import progress

    percentage = progress.TextColumn("{task.percentage:.2f} %")
    with _display(progress.BarColumn(), percentage, progress.TimeElapsedColumn()) as bar:
        task = bar.add_task(what, total=1, completed=done)
        yield lambda share: bar.advance(task, share)


@contextlib.contextmanager
def stages() -> Iterator[None]:
    """A spinner with the time so far, and the stage that the library last logged."""
    if not _on_terminal():
        yield
        return
    from rich import progress

    has_braille = sys.stderr.encoding.lower().startswith("utf")
    wheel = progress.SpinnerColumn("dots" if has_braille else "line")
    with _display(wheel, progress.TimeElapsedColumn()) as spinner:
        task, level = spinner.add_task("reading the input"), log.level

        def show(record: logging.LogRecord) -> bool:
            spinner.update(task, description=record.getMessage())
            return False

        log.addFilter(show)
        log.setLevel(logging.INFO)
        try:
            yield
        finally:
            log.removeFilter(show)
            log.setLevel(level)


def _on_terminal() -> bool:
    return sys.stderr is not None and sys.stderr.isatty()


def _display(*columns: Any) -> Any:
    from rich.console import Console
    from rich.progress import Progress

    return Progress("{task.description}", *columns, console=Console(stderr=True), transient=True, redirect_stdout=False)
