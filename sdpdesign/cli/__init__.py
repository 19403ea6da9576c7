"""The command line. It parses, calls and prints, and imports what a command needs only when that command runs."""

import io
import json
import sys

from sdpdesign.errors import InputError, SdpDesignError

DONE, FALSE, BAD_INPUT, UNDECIDED = 0, 1, 2, 3


def main(arguments: list[str] | None = None) -> None:
    from sdpdesign.cli.commands import app

    arguments = sys.argv[1:] if arguments is None else arguments
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a legacy code page has no λ
            stream.reconfigure(errors="replace")
    try:
        app(arguments, prog_name="sdpdesign")
    except (SdpDesignError, MemoryError) as error:
        message = (
            str(error) if isinstance(error, SdpDesignError) else "the machine ran out of memory. Use fewer candidates."
        )
        label, status = ("error", BAD_INPUT) if isinstance(error, InputError) else ("undecided", UNDECIDED)
        print(f"{label}: " + message.replace("\n", "\n" + " " * (len(label) + 2)), file=sys.stderr)
        if "--json" in arguments and status == UNDECIDED:
            print(json.dumps({"verdict": "undecided", "rigor": "numerical", "reason": message}))
        sys.exit(status)
