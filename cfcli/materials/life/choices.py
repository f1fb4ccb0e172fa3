"""The laws that `creep_life` and `fatigue_life` may name."""

from typing import Annotated

from cfcli.materials.life.fitted import WRITTEN, or_included
from cfcli.materials.life.law import LifeLaw

CreepLife = Annotated[LifeLaw, or_included(WRITTEN["creep_life"], "creep_life")]
FatigueLife = Annotated[LifeLaw, or_included(WRITTEN["fatigue_life"], "fatigue_life")]
