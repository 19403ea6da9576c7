import os

import pytest

from sdpdesign.errors import InputError
from sdpdesign.files.text import read_bytes, read_text

TEXT = "dose (µg),weight\n0,0.5\n"


@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_unicode_is_read_with_or_without_a_byte_order_mark(tmp_path, encoding, mark):
    (tmp_path / "a").write_bytes((mark + TEXT).encode(encoding))
    assert read_text(tmp_path / "a", 1000) == TEXT


@pytest.mark.parametrize("end", ["\r\n", "\r"])
def test_a_legacy_file_is_read_with_its_line_ends_normalised(tmp_path, end):
    (tmp_path / "a").write_bytes((TEXT + "–1").replace("\n", end).encode("cp1252") + b"\x1a")
    assert read_text(tmp_path / "a", 1000) == TEXT + "–1"


@pytest.mark.parametrize("data", [bytes(range(256)), bytes(64), b"\x89PNG\r\n\x1a\n", b"%PDF-1.7", b"\xff\xfet\0,"])
def test_binary_and_truncated_files_are_refused(tmp_path, data):
    (tmp_path / "a").write_bytes(data)
    with pytest.raises(InputError, match="not a text file"):
        read_text(tmp_path / "a", 1000)


@pytest.mark.parametrize(
    ("name", "cause"),
    [("gone", "does not exist"), (".", "is a folder"), ("a", "limit of 4 bytes"), ("a\0", "not a file name")],
)
def test_a_path_that_cannot_be_read_is_refused_with_the_cause(tmp_path, name, cause):
    (tmp_path / "a").write_bytes(b"12345")
    with pytest.raises(InputError, match=cause):
        read_bytes(tmp_path / name, 4)


@pytest.mark.skipif(not os.path.isdir("/dev/fd"), reason="pipes have no paths here")
@pytest.mark.parametrize("limit", [4, 5])
def test_a_pipe_is_read_up_to_the_limit(limit):
    reader, writer = os.pipe()
    os.write(writer, b"12345")
    os.close(writer)
    if limit == 5:
        assert read_bytes(f"/dev/fd/{reader}", limit) == b"12345"
    else:
        with pytest.raises(InputError, match="limit"):
            read_bytes(f"/dev/fd/{reader}", limit)
    os.close(reader)
