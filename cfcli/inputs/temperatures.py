"""The temperatures at which a metal part can plausibly be in service."""

from cfcli.inputs.schema import Range

# In kelvin. The lower end is just under liquid nitrogen (77 K), so that plant for liquefied air or
# natural gas passes, while an ambient temperature with the wrong unit, such as 20 K, does not.
# The upper end is 1300 degC: nickel superalloys begin to melt there and steels soon after, while
# the hottest turbine blades and reformer tubes run at 1100 to 1150 degC.
PLAUSIBLE_METAL_TEMPERATURE = Range(70.0, 1573.15)
