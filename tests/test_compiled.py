import os
import shutil
import subprocess
import sys

from numba.core import caching

from geoshare import compiled

HEAD = "from geoshare.compiled import compiled\n"


def test_cached_code_is_renewed_when_what_it_calls_changes(tmp_path):
    package = tmp_path / "geoshare"
    package.mkdir()
    (package / "__init__.py").touch()
    shutil.copy(compiled.__file__, package)
    (package / "caller.py").write_text(
        f"{HEAD}from geoshare.callee import price\n@compiled\ndef bill():\n    return 2 * price()\n"
    )

    def bill_at(price):
        (package / "callee.py").write_text(f"{HEAD}@compiled\ndef price():\n    return {price}\n")
        command = [sys.executable, "-B", "-c", "from geoshare.caller import bill; print(bill())"]
        return int(subprocess.check_output(command, cwd=tmp_path, env=os.environ | {"PYTHONPATH": "."}))

    assert [bill_at(3), bill_at(50)] == [6, 100]


def test_code_runs_where_no_cache_can_be_written(monkeypatch, caplog):
    def refuse(_self):
        raise PermissionError

    def double(x):
        return 2 * x

    monkeypatch.setattr(caching._CacheLocator, "ensure_cache_path", refuse)
    compiled._warn_of_no_cache.cache_clear()
    assert compiled.compiled(double)(21) == 42
    assert "NUMBA_CACHE_DIR" in caplog.text
