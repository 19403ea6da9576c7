"""A process's peak memory. It never falls, so each job that is measured runs in a process of its own."""

import json
import subprocess
import sys
from pathlib import Path
from typing import Any


def peak_megabytes() -> float:
    """Linux only. `getrusage` would not do: a child inherits its parent's peak."""
    return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1e3


def in_own_process(script: str, *arguments: object) -> Any:
    """What the script prints as JSON."""
    command = [sys.executable, script, *map(str, arguments)]
    return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
