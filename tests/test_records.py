import pickle
from dataclasses import FrozenInstanceError, field, replace

import pytest

from fsmooth.records import record


@record
class Span:
    start: int
    stop: int = 10
    notes: list = field(default_factory=list)


@record(eq=True, kw_only=True)
class Window:
    length: int = 5

    def __post_init__(self):
        if self.length < 1:
            raise ValueError("too short")


@record(eq=True, kw_only=True)
class Taper(Window):
    shape: str = "hann"


def test_fields_get_their_arguments_or_defaults_in_order():
    assert list(vars(Span(notes=["a"], start=1)).items()) == [("start", 1), ("stop", 10), ("notes", ["a"])]
    assert repr(replace(Span(1, 2), start=0)) == "Span(start=0, stop=2, notes=[])"
    assert Span(1).notes is not Span(1).notes


@pytest.mark.parametrize(
    "make", [Span, lambda: Span(1, 2, [], 4), lambda: Span(1, start=1), lambda: Span(1, end=2), lambda: Window(5)]
)
def test_wrong_arguments_are_refused(make):
    with pytest.raises(TypeError):
        make()


def test_a_record_cannot_be_changed():
    span = Span(1)
    with pytest.raises(FrozenInstanceError):
        span.start = 2
    with pytest.raises(FrozenInstanceError):
        del span.start


def test_records_are_compared_by_identity_unless_they_ask_for_more():
    assert Span(1) != Span(1)
    assert len({Taper(length=3), pickle.loads(pickle.dumps(Taper(length=3))), Taper(length=4)}) == 2
    assert Window() != Taper()


def test_a_subclass_keeps_the_checks_of_its_base():
    with pytest.raises(ValueError, match="too short"):
        replace(Taper(), length=0)
