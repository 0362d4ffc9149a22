"""What Windows does otherwise. Its errors are raised here by hand, so these run on any system."""

import errno
import io
import os
import sys
import types

import pytest
from cases import MICE, error_of

import hasse
from hasse.cli import terminal
from hasse.cli.projects import as_files
from hasse.files import read_bytes, write_whole


def test_a_file_that_is_open_in_excel_is_kept_and_the_user_is_told_to_close_it(tmp_path, monkeypatch):
    def refuse(*_):
        raise PermissionError(errno.EACCES, "Access is denied")

    (path := tmp_path / "results.xlsx").write_bytes(b"old")
    with monkeypatch.context() as windows:
        windows.setattr(sys, "platform", "win32")
        windows.setattr(os, "replace", refuse)
        assert "close it" in error_of(write_whole, path, b"new")
        assert "close it" not in error_of(write_whole, tmp_path / "other.xlsx", b"new")
    assert [each.read_bytes() for each in tmp_path.iterdir()] == [b"old"]


def test_a_path_that_is_too_long_is_not_called_missing(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    deep = tmp_path / ("a" * 150) / ("b" * 150)
    assert "whole path" in error_of(write_whole, deep, b"new") and "whole path" in error_of(read_bytes, deep)
    assert "no such file" in error_of(read_bytes, tmp_path / "absent")


def test_a_closed_pipe_is_no_error(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    with pytest.raises(BrokenPipeError), terminal.writing_to(io.StringIO()):
        raise OSError(errno.EINVAL, "Invalid argument")


@pytest.mark.parametrize("able", [True, False])
def test_colour_needs_a_console_that_acts_on_escapes(able, monkeypatch):
    monkeypatch.setattr(os, "environ", {})
    monkeypatch.setattr(sys, "platform", "win32")
    monkeypatch.setitem(sys.modules, "colorama", types.SimpleNamespace())
    monkeypatch.setitem(sys.modules, "colorama.winterm", types.SimpleNamespace(enable_vt_processing=lambda _: able))
    assert terminal.wants_colour(types.SimpleNamespace(isatty=lambda: True, fileno=lambda: 1)) is able


def test_unpacking_names_no_device_and_no_two_files_alike():
    joined = [(name, b"") for name in ("Data.csv", "data.csv", "nul", "Com1.tar.gz", "console.csv")]
    names = list(as_files(hasse.Project(MICE, ("CON.csv", b""), joined)))
    assert names[1:7] == ["_CON.csv", "Data.csv", "2-data.csv", "_nul", "_Com1.tar.gz", "console.csv"]
