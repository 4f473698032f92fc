"""`gpuwalk doctor`: versions, the device, and the self-test."""

import platform
from importlib import metadata

from gpuwalk import __version__
from gpuwalk.cli.precompile import fill_cache, missing_variants, variants
from gpuwalk.cli.selftest import self_test
from gpuwalk.cli.streams import say
from gpuwalk.compiled import store
from gpuwalk.errors import DeviceError
from gpuwalk.system.device import Card, find_card
from gpuwalk.system.folders import cache_folder
from gpuwalk.system.machine import free_memory, usable_cores

_PACKAGES = (
    *("numpy", "numba", "llvmlite"),
    *("cupy", "cupy-cuda12x", "cupy-cuda13x", "mpi4py", "matplotlib"),
)


def doctor_command(compile_all: bool, device: str) -> int:
    say(f"gpuwalk {__version__}, Python {platform.python_version()}, {platform.platform()}")
    say("packages: " + ", ".join(filter(None, map(_version, _PACKAGES))))
    say(f"cpu: {usable_cores()} cores, {free_memory() >> 20:,} MB free")
    _describe_code()
    card = None if device == "cpu" else _describe_card(is_required=device == "cuda")
    if compile_all:
        _compile_missing()
    say("self-test:")
    passed = True
    for name, good in self_test(card):
        say(f"  {'ok    ' if good else 'FAILED'} {name}")
        passed &= good
    if not passed:
        say("the self-test failed; please send us this report")
        return 1
    say("all is well" if card else "all is well on the CPU; no card was tested")
    return 0


def _describe_code() -> None:
    every = variants()
    shipped = sum(store.find_shipped(variant.identity) is not None for variant in every)
    missing = len(missing_variants())
    say(
        f"compiled code: {shipped} of {len(every)} pieces came with the package, "
        f"{len(every) - shipped - missing} are in the cache, {missing} compile on first use"
    )
    say(f"cache: {cache_folder() or 'no folder can be written, so nothing is kept'}")


def _compile_missing() -> None:
    if missing := missing_variants():
        say(f"compiling {len(missing)} pieces, which can take a few minutes")
        fill_cache(missing)
    say("the code of every rule is ready")


def _version(package: str) -> str | None:
    try:
        return f"{package} {metadata.version(package)}"
    except metadata.PackageNotFoundError:
        return None


def _describe_card(is_required: bool) -> Card | None:
    try:
        card = find_card()
    except DeviceError as error:
        if is_required:
            raise DeviceError(f"there is no working card: {error}") from None
        say(f"gpu: none, so gpuwalk runs on the CPU. {error}")
        return None
    say(
        f"gpu: {card.name} (1 of {card.cards}), compute capability {card.capability}, "
        f"{card.free_memory() >> 20:,} MB free, {card.cuda_version()}"
    )
    return card
