"""Our quick decorator makes classes that behave as those of the standard one do."""

import copy
import dataclasses
import inspect
from dataclasses import KW_ONLY, FrozenInstanceError, asdict, field, replace
from itertools import product
from typing import ClassVar

import pytest

from cfcli.quick_dataclass import dataclass


def family(of_base, of_child, options):
    @of_base(**options)
    class Base:
        kind: ClassVar[str] = "base"
        size: float
        label: str = field(default="a", compare=False)

    @of_child(**options)
    class Child(Base):
        parts: tuple = field(default_factory=tuple, repr=False)
        _: KW_ONLY
        load: float
        count: int = field(default=3, init=False)
        twice: float = field(init=False)

        def __post_init__(self):
            object.__setattr__(self, "twice", 2 * self.size)

    return Base, Child


def outcome(action):
    try:
        return action()
    except FrozenInstanceError:
        return "frozen"
    except (TypeError, AttributeError) as error:
        return type(error)


def behaviour(base, child):
    one, other = child(size=1.0, load=5.0), child(size=1.0, label="b", load=5.0)
    return [
        [(each.name, each.kind) for each in inspect.signature(child).parameters.values()],
        (repr(one), asdict(one), child.__match_args__, hasattr(one, "__dict__")),
        (one == other, one == replace(one, load=6.0), one == base(size=1.0)),
        asdict(copy.deepcopy(other)),
        outcome(lambda: hash(one) == hash(other)),
        outcome(lambda: hash(base(size=1.0)) == hash((1.0,))),
        outcome(lambda: child(size=1.0)),
        outcome(lambda: setattr(one, "size", 2.0)),
        outcome(lambda: delattr(other, "size")),
    ]


@pytest.mark.parametrize("switches", list(product([False, True], repeat=4)))
def test_every_choice_of_options_behaves_as_the_standard_decorator_does(switches):
    options = dict(zip(("frozen", "eq", "kw_only", "slots"), switches, strict=True))
    standard = dataclasses.dataclass
    expected = behaviour(*family(standard, standard, options))
    for decorators in (dataclass, dataclass), (standard, dataclass), (dataclass, standard):
        assert behaviour(*family(*decorators, options)) == expected
