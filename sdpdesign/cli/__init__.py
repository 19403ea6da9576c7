"""The command line. It parses, calls and prints, and imports what a command needs only when that command runs."""

import atexit
import gc
import json
import os
import sys

from sdpdesign.cli.streams import guarded_streams
from sdpdesign.errors import InputError, SdpDesignError

DONE, FALSE, BAD_INPUT, UNDECIDED, OUTPUT_LOST = 0, 1, 2, 3, 4
VERDICTS = (DONE, FALSE, UNDECIDED)
TRACEBACK = "SDPDESIGN_TRACEBACK"
OBJECTS_PER_COLLECTION = 20_000


def main(arguments: list[str] | None = None) -> None:
    if arguments is None:
        _collect_seldom()
    with guarded_streams() as (out, err):
        status = _run(sys.argv[1:] if arguments is None else arguments)
        out.flush()
        reader_left = isinstance(out.failure, BrokenPipeError)  # as `head` does, on purpose
        if out.failure and not reader_left:
            cause = out.failure.strerror or out.failure
            _complain("error", f"cannot write to standard output: {cause}.\nSend it somewhere else.")
        err.flush()
    lost = out.failure or err.failure
    sys.exit(OUTPUT_LOST if lost and status in VERDICTS else status)


def _collect_seldom() -> None:
    """In a process of our own. Searching the modules for garbage takes a tenth of a short command."""
    gc.set_threshold(OBJECTS_PER_COLLECTION)
    atexit.register(gc.freeze)


def _run(arguments: list[str]) -> int | str:
    """Runs the command, and returns its exit status."""
    from sdpdesign.cli.commands import app

    try:
        app(arguments, prog_name="sdpdesign")
    except SystemExit as stop:
        return stop.code or DONE
    except InputError as error:
        _complain("error", str(error))
        return BAD_INPUT
    except SdpDesignError as error:
        return _undecided(str(error), arguments)
    except MemoryError:
        return _undecided("the machine ran out of memory. Use fewer candidates.", arguments)
    except Exception as error:  # Python's own status for it would be 1, which is a verdict
        if os.environ.get(TRACEBACK):
            raise
        fault = f"{type(error).__name__}: {error}"
        return _undecided(f"sdpdesign has a fault of its own ({fault}).\nSet {TRACEBACK}=1 to see where.", arguments)
    return DONE


def _undecided(reason: str, arguments: list[str]) -> int:
    _complain("undecided", reason)
    if "--json" in arguments:
        print(json.dumps({"verdict": "undecided", "rigor": "numerical", "reason": reason}))
    return UNDECIDED


def _complain(label: str, message: str) -> None:
    indent = " " * len(f"{label}: ")
    print(f"{label}: " + message.replace("\n", "\n" + indent), file=sys.stderr)
