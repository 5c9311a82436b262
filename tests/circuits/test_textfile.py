import codecs

import pytest

from pytest_autoq import InputError
from pytest_autoq.textfile import decode, read_text

TEXT = "// Grüße, 量子\nqreg q[1];\nrz(π) q[0];\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\u2028"])
def test_unicode_in_every_form(encoding, mark, line_end):
    assert decode((mark + TEXT.replace("\n", line_end)).encode(encoding), "f") == TEXT


@pytest.mark.parametrize(("comment", "encoding"), [("Grüße …", "cp1252"), ("Â…é", "cp1252"), ("量子表", "shift_jis")])
def test_code_pages_leave_the_other_lines_alone(comment, encoding):
    assert decode(f"// {comment}\r\nh q;\x1a".encode(encoding), "f").split("\n")[1:] == ["h q;"]


@pytest.mark.parametrize(
    "data", [bytes(range(256)) * 4, b"\x7fELF\x02\x01\x01" + bytes(50), codecs.BOM_UTF16_LE + b"a\0b", b"\x01\x02" * 9]
)
def test_binary_files_are_refused(data):
    with pytest.raises(InputError, match=r"^f is a binary file"):
        decode(data, "f")


def test_files_that_cannot_be_read(tmp_path, monkeypatch):
    with pytest.raises(InputError, match="no such file"):
        read_text(tmp_path / "missing")
    with pytest.raises(InputError, match="is a directory"):
        read_text(tmp_path)
    with pytest.raises(InputError, match="cannot be read"):
        read_text(tmp_path / "a\0b")
    (tmp_path / "big").write_bytes(b" " * (2**20 + 1))
    monkeypatch.setenv("AUTOQ_MAX_FILE_MIB", "1")
    with pytest.raises(InputError, match="AUTOQ_MAX_FILE_MIB"):
        read_text(tmp_path / "big")
