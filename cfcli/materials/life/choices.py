"""The types of the fields `creep_life` and `fatigue_life`: a law as written, or a fitted one."""

from typing import Annotated

from cfcli.materials.life.fitted import or_included
from cfcli.materials.life.law import LifeLaw
from cfcli.materials.life.registry import LIFE_LAWS

CreepLife = Annotated[LifeLaw, or_included(LIFE_LAWS["creep_life"], "creep_life")]
FatigueLife = Annotated[LifeLaw, or_included(LIFE_LAWS["fatigue_life"], "fatigue_life")]
