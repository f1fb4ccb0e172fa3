"""What a law tells a calibration about itself, so that calibration knows no law by name."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping, Set
from typing import TYPE_CHECKING, ClassVar

from cfcli.graph.arrays import Inputs, Real
from cfcli.inputs.schema import Section
from cfcli.materials.life.constants import Conditions, tabulated
from cfcli.probability.parameter_transforms import LINEAR, ParameterTransform
from cfcli.quick_dataclass import dataclass

if TYPE_CHECKING:
    from cfcli.inputs.data.table import Table


@dataclass(frozen=True, slots=True)
class FitStart:
    """A typical value of a constant, in internal units, and the transform that it is fitted in."""

    value: float
    transform: ParameterTransform = LINEAR


class FittableLaw(Section):
    """A law whose constants can be fitted to tests."""

    # By key. A constant without an entry is searched for, which is slower and less sure.
    fit_starts: ClassVar[Mapping[str, FitStart]] = {}
    # The constants at which the response jumps, so that no likelihood can find them.
    cut_offs: ClassVar[tuple[str, ...]] = ()
    # The columns that its tests may have, besides those that it needs.
    optional_conditions: ClassVar[tuple[str, ...]] = ()
    needs_modulus: ClassVar[bool] = False

    @property
    @abstractmethod
    def driver(self) -> str:
        """The load that the law takes, such as stress, strain_range or delta_k."""

    @abstractmethod
    def log_response(self, tests: Inputs, conditions: Conditions) -> Real:
        """Return ln of the life or the rate that the law gives each test, in internal units.

        `tests` has the columns of the tests by their role, such as the `driver`.
        """

    @property
    def takes_temperature(self) -> bool:
        """Whether the law's equation has a temperature, apart from any tabulated constant."""
        return False

    @property
    def has_constants_by_temperature(self) -> bool:
        """Whether each temperature has constants of its own, with no equation between them."""
        return bool(tabulated(self))

    @property
    def needed_conditions(self) -> list[str]:
        """The columns that its tests must have, besides the `driver`."""
        return ["temperature"] * bool(self.takes_temperature or tabulated(self))

    def linearising_transforms(
        self, fitted: Set[str], tests: Inputs
    ) -> Mapping[str, ParameterTransform] | None:
        """Return the transforms, by key, that make the law linear in the constants with these keys.

        They replace those of `fit_starts`. An entry of a list has a key such as coefficients.0.
        With None, the law leaves it to the calibration to find out which other constants multiply
        the response.
        """
        return None

    def check_fit(self) -> None:
        """Raise `Invalid` if tests of the law's response cannot fit it as it is written."""

    def check_tests(self, tests: Table, x: Inputs) -> None:
        """Raise `Invalid` if the law cannot describe some of these tests, whatever is fitted.

        `x` has the medians of any random inputs, and lacks the constants that are to be fitted.
        """
