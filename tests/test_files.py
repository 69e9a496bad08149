"""Writing over a file that may not be written, under Windows's rules on any system."""

import os
import stat
from pathlib import Path

import pytest

from rrcone.base.files import write_text
from rrcone.errors import InputError


def writable(path, *_):
    return not Path(path).exists() or bool(Path(path).stat().st_mode & stat.S_IWUSR)


def refuse(*_):
    raise PermissionError(13, "Access is denied")


def test_a_read_only_file_is_refused_and_no_scratch_is_left(tmp_path, monkeypatch):
    """Windows neither replaces nor deletes a read-only file, whoever asks."""
    target, unlink, replace = tmp_path / "result.json", Path.unlink, Path.replace
    target.write_text("old")
    target.chmod(stat.S_IRUSR)
    monkeypatch.setattr(os, "access", writable)
    monkeypatch.setattr(Path, "unlink", lambda p: (unlink if writable(p) else refuse)(p))
    monkeypatch.setattr(Path, "replace", lambda p, q: (replace if writable(q) else refuse)(p, q))
    with pytest.raises(InputError, match="read-only"):
        write_text(target, "new")
    assert (list(tmp_path.iterdir()), target.read_text()) == ([target], "old")


def test_a_scratch_that_cannot_be_removed_does_not_hide_the_error(tmp_path, monkeypatch):
    monkeypatch.setattr(Path, "replace", refuse)
    monkeypatch.setattr(Path, "unlink", refuse)
    with pytest.raises(InputError, match="Access is denied"):
        write_text(tmp_path / "result.json", "new")
