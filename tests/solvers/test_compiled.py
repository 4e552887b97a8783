"""Compiled code is kept, and compiled again if it is damaged."""

from pathlib import Path

import pytest

from leadshift.common.errors import InputError
from leadshift.solvers.compiled import kernel, verified_forms

DAMAGES = [
    lambda b: b[: len(b) // 2],
    lambda b: b[:99] + bytes([b[99] ^ 1]) + b[100:],
    lambda b: b"",
]


def double(x):
    return 2 * x


def is_compiled_anew(x):
    fresh = kernel()(double)  # as in another process
    assert fresh(x) == 2 * x
    return bool(fresh.stats.cache_misses)


def test_a_kernel_is_compiled_once_for_each_type_and_again_if_damaged(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    assert [is_compiled_anew(x) for x in (3, 0.25, 3, 0.25)] == [True, True, False, False]
    for damage in DAMAGES:
        for file in tmp_path.rglob("double-*"):
            file.write_bytes(damage(file.read_bytes()))
        assert [is_compiled_anew(3), is_compiled_anew(3)] == [True, False]


def test_a_kernel_runs_on_a_full_disk_and_names_a_cache_that_cannot_be_made(tmp_path, monkeypatch):
    def full(*_):
        raise OSError("No space left on device")

    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setattr(Path, "write_bytes", full)
    assert [is_compiled_anew(3), is_compiled_anew(3)] == [True, True]
    (tmp_path / "file").touch()
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "file"))
    with pytest.raises(InputError, match="XDG_CACHE_HOME"):
        is_compiled_anew(3)


@pytest.mark.parametrize("damage", [*DAMAGES, None])
def test_only_a_form_that_is_damaged_or_unfinished_is_cleared(tmp_path, damage):
    with verified_forms(tmp_path):
        for form in "ab":
            for suffix in "c", "c.cached", "cpython-312.so":
                (tmp_path / f"libffcx_forms_{form}.{suffix}").write_bytes(bytes(range(200)))
    (tmp_path / "libffcx_forms_killed.c").touch()
    library = tmp_path / "libffcx_forms_b.cpython-312.so"
    library.write_bytes(damage(library.read_bytes())) if damage else library.unlink()
    with verified_forms(tmp_path):
        assert {file.name.split(".")[0] for file in tmp_path.glob("lib*")} == {"libffcx_forms_a"}
