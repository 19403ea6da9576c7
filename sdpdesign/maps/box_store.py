"""A proof on disk: a plain CSV file that grows by a row for each box, in the order in which they are finished."""

import csv
import json
import re
from collections.abc import Sequence

from sdpdesign.errors import InputError
from sdpdesign.files.growing import GrowingFile, lines
from sdpdesign.files.output import as_text
from sdpdesign.files.text import FilePath
from sdpdesign.maps import box_rows
from sdpdesign.maps.request import fingerprint
from sdpdesign.maps.tiling import Finding, Job, remaining
from sdpdesign.problem.formulas import double
from sdpdesign.results.region import VERDICTS

_NUMBER_START = re.compile(rb"-?[0-9.]*(e[-+]?[0-9]*)?")
_PAST_THE_HASH = re.compile(rb'\}",p[0-9a-f]{%d}.' % (box_rows.MARK_LENGTH - 1))


class BoxFile(GrowingFile):
    """Each row ends in a hash of the job and of the row itself, so only what this job wrote is taken up again."""

    def __init__(self, path: FilePath, job: Job) -> None:
        super().__init__(path, box_rows.columns(job.names), "proof")
        self.job = job
        self.found: list[Finding] = []  # what the file held when it was opened
        self._fingerprint = fingerprint(job)

    def append(self, findings: Sequence[Finding]) -> None:
        self.write(b"".join(map(self._line, findings)))

    def take_up(self, line: bytes) -> None:
        content, _, mark = line.rpartition(b",")
        if mark == box_rows.mark(self._fingerprint, content):
            self.found.append(_finding(content))
        elif self.found:
            raise self._edited()
        else:
            raise self.foreign("it holds another proof, with a different problem, ranges or resolution, or was edited")

    def check_end(self, tail: bytes) -> None:
        try:
            left = remaining(self.job, [finding.box for finding in self.found])
        except ValueError:
            raise self.foreign("its boxes overlap or do not fit the region, so rows were repeated or added") from None
        if tail and not (left and self._starts_a_row(tail)):
            raise self._edited()

    def _line(self, finding: Finding) -> bytes:
        proof = {
            "criterion": self.job.problem.criterion.name,
            "region": dict(zip(self.job.names, box_rows.write_sides(self.job.region), strict=True)),
            "box": box_rows.write_sides(finding.box),
            "evidence": finding.evidence,
        }
        ends = [double(end) for side in finding.box for end in side]
        cells = [*ends, finding.verdict, finding.reason, json.dumps(proof, separators=(",", ":"))]
        content = lines([cells]).removesuffix(b"\n")
        return b"%s,%s\n" % (content, box_rows.mark(self._fingerprint, content))

    def _starts_a_row(self, tail: bytes) -> bool:
        count = 2 * len(self.job.names)
        cells = tail.split(b",", count)
        if not all(map(_NUMBER_START.fullmatch, cells[:count])) or _PAST_THE_HASH.search(tail):
            return False
        rest = b"".join(cells[count:])
        starts = [f"{verdict},".encode() for verdict in VERDICTS]
        return any(start.startswith(rest[: len(start)]) for start in starts)

    def _edited(self) -> InputError:
        return self.foreign(f"its row {len(self.found) + 2} is not as this proof wrote it, so it was edited or added")


def _finding(content: bytes) -> Finding:
    *_, verdict, reason, text = next(csv.reader([content.decode()]))
    if as_text(reason[1:]) == reason:  # the apostrophe that keeps it from a spreadsheet
        reason = reason[1:]
    proof = json.loads(text)
    return Finding(box_rows.read_sides(proof["box"]), verdict, reason or None, proof["evidence"])
