import threading
from typing import Annotated, Any, NamedTuple

import numpy as np
import pytest

from gpuwalk.compiled import (
    Array,
    Elements,
    I64Array,
    ReadOnly,
    Record,
    Rows,
    U8Array,
    U32Array,
    entry,
    keep_rolled,
)
from tests.helpers import wait_for

TALLY = np.dtype([("calls", np.int64), ("last", np.float64)])


class Part(NamedTuple):
    tally: Annotated[Any, Record(TALLY)]
    grid: Rows[U32Array]
    scale: np.uint32


@entry
def mix(part: Part, text: ReadOnly[U8Array], shift: float, flag: bool) -> tuple[int, float, bool]:
    part.tally.calls += 1
    part.tally.last = shift
    part.grid[1, 2] = text[len(text) - 1] * part.scale
    return part.grid.shape[0] * 10 + part.grid.shape[1], shift / 2, not flag


def arguments(**changes):
    part = Part(np.zeros(1, TALLY)[0], np.zeros((2, 3), np.uint32), np.uint32(3))
    return part._replace(**changes), np.frombuffer(b"ab", np.uint8), 0.5, False


def test_every_kind_of_argument_and_result_crosses_over():
    part, *rest = arguments()
    assert mix(part, *rest) == mix.bind(part)(*rest) == (23, 0.25, True)
    assert part.tally.item() == (2, 0.5) and part.grid.tolist() == [[0, 0, 0], [0, 0, 294]]


def read_only(array):
    array.flags.writeable = False
    return array


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("grid", np.zeros((2, 3), np.int32)),
        ("grid", np.zeros((2, 3), np.uint8)),
        ("grid", np.zeros((2, 3), ">u4")),
        ("grid", np.zeros(6, np.uint32)),
        ("grid", np.zeros((3, 2), np.uint32).T),
        ("grid", np.zeros((2, 6), np.uint32)[:, ::2]),
        ("grid", np.zeros(25, np.uint8)[1:].view(np.uint32).reshape(2, 3)),
        ("grid", read_only(np.zeros((2, 3), np.uint32))),
        ("grid", [[0] * 3] * 2),
        ("grid", None),
        ("tally", np.zeros(1, TALLY)),
        ("tally", np.zeros(1, [("calls", np.int8)])[0]),
        ("tally", read_only(np.zeros(1, TALLY))[0]),
        ("scale", -1),
        ("scale", 1 << 32),
        ("scale", 1.5),
    ],
)
def test_an_argument_of_the_wrong_type_or_layout_is_named(field, value):
    with pytest.raises(TypeError, match=f"mix: part.{field} must be"):
        mix(*arguments(**{field: value}))


def test_a_plain_tuple_and_a_wrong_number_of_arguments_are_errors():
    part, *rest = arguments()
    with pytest.raises(TypeError, match="must be a Part"):
        mix(tuple(part), *rest)
    for wrong in ([part], [part, *rest, 1]):
        with pytest.raises(TypeError, match="takes 4 arguments"):
            mix(*wrong)


@entry
def largest(numbers: Annotated[Array, Elements(np.uint8, np.uint32)]) -> int:
    numbers[0] = ~numbers[0]
    return numbers[0]


def test_each_element_type_gets_code_of_its_own():
    assert [largest(np.zeros(4, kind)) for kind in (np.uint8, np.uint32)] == [255, 2**32 - 1]


@entry
def handshake(flags: I64Array, turns: int) -> bool:
    """Raise one flag, and wait for Python to raise the other."""
    flags[0] = 1
    while turns and not flags[1]:
        keep_rolled()  # It also makes each turn read the flag anew.
        turns -= 1
    return turns > 0


def test_a_call_releases_the_gil():
    flags, answered = np.zeros(2, np.int64), []
    thread = threading.Thread(target=lambda: answered.append(handshake(flags, 10**12)))
    thread.start()
    wait_for(lambda: flags[0])
    flags[1] = 1
    thread.join()
    assert answered == [True]


def test_a_bounds_check_that_fails_raises(monkeypatch):
    monkeypatch.setenv("NUMBA_BOUNDSCHECK", "1")

    def element(numbers: I64Array, index: int) -> int:
        return numbers[index]

    checked = entry(element)
    assert checked(np.arange(3), 2) == 2
    with pytest.raises(IndexError, match="out of bounds in element"):
        checked(np.arange(3), 3)


def test_code_that_needs_a_runtime_is_refused_before_it_is_loaded():
    def shout(number: int) -> None:
        print(number)

    with pytest.raises(TypeError, match="must not allocate or print"):
        entry(shout)(1)
