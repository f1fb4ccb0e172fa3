"""The columns of the table that describes each block of cycles to the compiled count.

A block under strain control has its loss in one cycle under `STEADY`, and one under stress control
has NaN there. The columns from `HIGH` on come again for each further size of cycle in the block.
"""

AMOUNT, STEADY, HIGH, LOW, K, M, STRENGTH, ENDURANCE, WEIGHT = range(9)
OF_ONE_SIZE = WEIGHT + 1 - HIGH  # the number of columns that come again
