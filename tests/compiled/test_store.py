import ast
import importlib
import os
import pkgutil
import sys
import time

import pytest

import gpuwalk
from gpuwalk.compiled import loader, sources, store
from gpuwalk.compiled.clock import COMPILATION

MODULES = {
    "__init__": "",
    "constant": "STEP = 1\n",
    "helper": (
        "from gpuwalk.compiled import inline\nfrom sample.constant import STEP\n"
        "@inline\ndef step(number):\n    return number + STEP\n"
    ),
    "main": (
        "from gpuwalk.compiled import entry\nfrom sample import helper\n"
        "@entry\ndef after(number: int) -> int:\n    return helper.step(number)\n"
    ),
}
X86 = pytest.mark.skipif(not loader.triple().startswith("x86_64"), reason="it is about x86-64")


class Sample:
    """A small package with an entry point, which can be imported afresh as by a new process."""

    def __init__(self, folder):
        self.package, self.cache, self.shipped = folder / "sample", folder / "c", folder / "s"
        for made in (self.package, self.cache, self.shipped):
            made.mkdir()
        for name, text in MODULES.items():
            (self.package / f"{name}.py").write_text(text)

    def forget(self):
        for table in (sys.modules, sources._SOURCES):
            for name in [name for name in table if name.partition(".")[0] == "sample"]:
                del table[name]

    def entry(self):
        self.forget()
        return importlib.import_module("sample.main").after

    def run(self):
        """Return the number after 10, and whether that had to be compiled."""
        before = COMPILATION.cpu_started
        return self.entry()(10), COMPILATION.cpu_started > before

    def ship(self):
        variant, targets = self.entry().variant(), loader.shipped_targets()
        for target, code in zip(targets, variant.compile(targets), strict=True):
            store.write(self.shipped, variant.identity, target, code)


@pytest.fixture
def sample(tmp_path, monkeypatch):
    sample = Sample(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(store, "cache_folder", lambda: sample.cache)
    monkeypatch.setattr(
        store, "package_file", lambda name: (sample.shipped / name.split("/")[-1]).read_bytes()
    )
    yield sample
    sample.forget()


def test_code_is_compiled_once(sample):
    assert [sample.run(), sample.run()] == [(11, True), (11, False)]


def test_an_edit_to_anything_that_is_imported_makes_code_stale(sample):
    sample.ship()
    sample.run()
    (sample.package / "constant.py").write_text("STEP = 2\n")
    assert sample.run() == (12, True)


def test_an_edit_after_the_import_does_not_mislabel_the_old_code(sample):
    after = sample.entry()
    (sample.package / "constant.py").write_text("STEP = 2\n")
    assert after(10) == 11 and sample.run() == (12, True)


@pytest.mark.parametrize(
    "damage",
    [lambda code: b"", lambda code: code[:-1], lambda code: code[:200] + b"\xcc" * 9 + code[209:]],
)
def test_damaged_code_is_compiled_again(sample, damage):
    sample.run()
    sample.ship()
    for path in (*sample.cache.iterdir(), *sample.shipped.iterdir()):
        path.write_bytes(damage(path.read_bytes()))
    assert [sample.run(), sample.run()] == [(11, True), (11, False)]


def test_other_code_under_the_right_name_is_not_run(sample):
    sample.run()
    (old,) = sample.cache.iterdir()
    code = old.read_bytes()
    (sample.package / "constant.py").write_text("STEP = 2\n")
    sample.run()
    (new,) = set(sample.cache.iterdir()) - {old}
    new.write_bytes(code)
    assert sample.run() == (12, True)


def test_versions_share_a_cache_and_leave_each_others_code_alone(sample):
    for is_new in (True, False):
        for step in range(3):
            (sample.package / "constant.py").write_text(f"STEP = {step}\n")
            assert sample.run() == (10 + step, is_new)
    assert len(list(sample.cache.iterdir())) == 3


def test_code_that_nobody_has_used_for_a_month_is_removed(sample):
    sample.run()
    (used,) = sample.cache.iterdir()
    unused, recent, foreign = (sample.cache / name for name in ("a.code", "b.code", "notes"))
    for path in (unused, recent, foreign):
        path.touch()
    (draft := sample.cache / "draft-of-a-killed-run.code").touch()
    for path in (used, unused, foreign, draft):
        os.utime(path, (time.time() - 31 * 24 * 3600,) * 2)
    sample.run()
    store.keep_in_cache(store.Identity("other", "module", "digest"), b"code")
    assert [x.exists() for x in (used, recent, foreign, unused, draft)] == [True] * 3 + [False] * 2


@pytest.mark.parametrize(
    ("built_on", "run_on", "fits"),
    [
        ("x86_64-unknown-linux-gnu", "x86_64-conda-linux-gnu", True),
        ("x86_64-pc-linux-gnu", "x86_64-linux-gnu", True),
        ("aarch64-conda-linux-gnu", "aarch64-unknown-linux-musl", True),
        ("arm64-apple-darwin23.1.0", "arm64-apple-darwin24.6.0", True),
        ("arm64-apple-darwin23.1.0", "aarch64-apple-macosx14.0.0", True),
        ("aarch64-unknown-linux-gnu", "arm64-apple-darwin23.1.0", False),
        ("x86_64-unknown-linux-gnu", "x86_64-pc-windows-msvc", False),
        ("x86_64-unknown-linux-gnu", "aarch64-unknown-linux-gnu", False),
    ],
)
def test_shipped_code_fits_by_architecture_and_system(sample, monkeypatch, built_on, run_on, fits):
    identity = store.Identity("name", "module", "digest")
    monkeypatch.setattr(loader, "runs_here", lambda target: True)
    monkeypatch.setattr(loader, "triple", lambda: built_on)
    store.write(sample.shipped, identity, loader.shipped_targets()[0], b"code")
    monkeypatch.setattr(loader, "triple", lambda: run_on)
    assert store.find_shipped(identity) == (b"code" if fits else None)


def test_code_runs_with_no_cache_at_all(sample, monkeypatch):
    monkeypatch.setattr(store, "cache_folder", lambda: None)
    assert sample.run() == sample.run() == (11, True)


def test_code_with_no_source_runs_and_is_not_kept(sample, monkeypatch):
    monkeypatch.setattr(sources, "_text_of", lambda module: None)
    assert sample.run() == (11, True) and not list(sample.cache.iterdir())


@X86
@pytest.mark.parametrize(
    ("lacking", "chosen"),
    [("nothing", "x86-64-v4"), ("avx512vl", "x86-64-v3"), ("avx2", None), ("movbe", None)],
)
def test_shipped_code_is_chosen_by_the_features_of_the_cpu(sample, monkeypatch, lacking, chosen):
    sample.ship()
    features = loader.shipped_targets()[0].features.replace(f"+{lacking}", f"-{lacking}")
    monkeypatch.setattr(loader, "host_target", lambda: loader.Target("any", features))
    code = store.find(sample.entry().variant().identity)
    if chosen is None:
        assert code is None
    else:
        (path,) = sample.shipped.glob(f"*.{chosen}.*")
        assert code and path.read_bytes().endswith(code)
        path.unlink()
        assert (store.find(sample.entry().variant().identity) is None) == (chosen == "x86-64-v3")


def test_a_cache_that_two_kinds_of_cpu_share_serves_each_its_own_code(sample, monkeypatch):
    sample.run()
    monkeypatch.setattr(loader, "host_target", lambda: loader.Target("other", ""))
    assert store.find(sample.entry().variant().identity) is None


def test_the_quick_scan_finds_the_imports_that_python_does():
    for found in pkgutil.walk_packages(gpuwalk.__path__, "gpuwalk."):
        if found.name not in ("gpuwalk.compiled.compiler", "gpuwalk.compiled.intrinsics"):
            text = sources._text_of(importlib.import_module(found.name).__name__).decode()
            names = set()
            for node in ast.parse(text).body:
                if isinstance(node, ast.ImportFrom):
                    names |= {node.module, *(f"{node.module}.{x.name}" for x in node.names)}
                elif isinstance(node, ast.Import):
                    names |= {x.name for x in node.names}
            ours = {name for name in names if name.startswith("gpuwalk") and name in sys.modules}
            assert set(sources.imports_of(found.name, text)) == ours
