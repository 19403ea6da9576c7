"""How every result shows itself in a notebook, and as a page."""

from typing import Any

from sdpdesign.files.text import FilePath


class Displayed:
    def save_report(self, path: FilePath) -> None:
        """Writes one HTML page that needs no other file, as `--report` does."""
        from sdpdesign.reports import pages

        pages.save(self, path)

    def _repr_html_(self) -> str:
        from sdpdesign.reports import pages

        return pages.cell(self)

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))
