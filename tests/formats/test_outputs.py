import json
from pathlib import Path

import numpy as np
import pytest

from quakesonde.formats.outputs import check_output, staged, to_json
from quakesonde.planets import InputError


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


def write(folder, text, force=True, interrupt=False):
    with staged(folder, force) as new:
        for name in "ab":
            (new / name).write_text(text)
        if interrupt:
            raise KeyboardInterrupt


def test_an_interrupted_write_leaves_nothing(tmp_path):
    with pytest.raises(KeyboardInterrupt):
        write(tmp_path / "out", "new", interrupt=True)
    assert list(tmp_path.iterdir()) == []


def test_only_force_replaces_and_other_files_stay(tmp_path):
    write(tmp_path, "old")
    (tmp_path / "notes").write_text("mine")
    with pytest.raises(InputError, match="replace it with --force"):
        write(tmp_path, "new", force=False)
    assert contents(tmp_path) == {"a": "old", "b": "old", "notes": "mine"}
    write(tmp_path, "new")
    assert contents(tmp_path) == {"a": "new", "b": "new", "notes": "mine"}


def test_an_interruption_between_two_files_restores_the_earlier_result(tmp_path, monkeypatch):
    write(tmp_path, "old")
    replace = Path.replace

    def stop_at_b(self, target):
        if self.match("new/b"):
            raise KeyboardInterrupt
        return replace(self, target)

    monkeypatch.setattr(Path, "replace", stop_at_b)
    with pytest.raises(KeyboardInterrupt):
        write(tmp_path, "new")
    assert contents(tmp_path) == {"a": "old", "b": "old"}


def test_a_file_in_the_folders_place_is_refused(tmp_path):
    (tmp_path / "out").write_text("")
    with pytest.raises(InputError, match="is a file, but a folder is needed"):
        check_output(tmp_path / "out" / "deeper", ["a"], True)


def test_unknown_values_are_null():
    assert json.loads(to_json({"a": [np.nan, np.float64("inf"), 1.5]})) == {"a": [None, None, 1.5]}
