"""The models under test. Each draws its own inputs, writes them, and is its own brute force."""

from differential.subjects.crack import Crack
from differential.subjects.damage import CreepDamage, DuctileDamage, FatigueDamage
from differential.subjects.formulas import Expression, Shell
from differential.subjects.summation import Summation, Zhurkov

SUBJECTS = (Summation, Expression, Crack, CreepDamage, FatigueDamage, DuctileDamage, Zhurkov, Shell)
