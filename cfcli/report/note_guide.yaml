# What `cfcli explain` says of each code, besides the meaning and the advice in notes.py.
# docs/reference/notes.md is made from this file: run `make schema` after changing it.
#
# matters: why the reader should care.        side: whether the number may be on the unsafe side.
# causes: what usually brings it about.       remedy: what to do, beyond the code's own advice.
# accept: when a warning may reasonably be accepted. Only a warning's code has this key.

# Doubts whether the number solves the case as it is written.

tolerance_not_met:
  matters: The method stopped before its bounds were as narrow as you asked, so the value has fewer good digits than you expect.
  side: The value may be too low or too high. Its bounds still hold, and `require` judges the upper one.
  causes: A tight `tolerance`, a small `max_evaluations` or `samples`, or a very small probability with many random inputs.
  remedy: The width of the bounds falls as the square root of the work, so four times the samples halve it.
  accept: Your decision is the same at the lower and at the upper bound.
few_samples:
  matters: An estimate from fewer than 30 failed samples may be off by 40% or more. One that a few heavy samples carry changes from seed to seed.
  side: It may be. With no failed sample the value is zero, which only means "below the upper bound". Where a few heavy samples carry it, the bounds are rough too.
  causes: The method `monte_carlo` or `sde` is asked for a probability below about 30 divided by `samples`. A mean or a standard deviation is asked of an output with a long tail.
  remedy: The method `auto` aims its samples at the failures, and so reaches small probabilities cheaply. For an output with a long tail, read the quantiles in place of the mean.
  accept: The upper bound of a count of failures is already below your limit, or you do not use the rows that are marked.
nothing_found:
  matters: The value zero says only that the search met no failure. A small failure region may lie where it did not look.
  side: It may be. If the row has no upper bound, it does not meet a `require`.
  causes: The age is very early, the loads are below a threshold, or a limit has the wrong sign or unit.
  remedy: Run the method `deterministic` to see how far the output is from its limit. The method `monte_carlo` gives an upper bound that holds whatever the shape of the region.
  accept: You can show from the physics that the limit cannot be reached by that age.
routes_disagree:
  matters: cfcli computes a probability in two independent ways. They differ by more than their errors allow, so at least one has missed something.
  side: It may be. The bounds are widened to span both results, so use the upper one.
  causes: The part has several ways to fail, the limit state has a jump or a narrow peak, or rare samples carry the probability.
  remedy: If the probability is above about 1e-6, the method `monte_carlo` settles the question.
  accept: The widened upper bound is below your limit.
region_may_be_missed:
  matters: A method that searches for failures counts only those that it finds.
  side: It may be, because a missed region can only add to the probability.
  causes: The limit state has separate failure regions, or an output rises and falls between the ages that are looked at.
  remedy: Give each way to fail a limit state of its own, and join them with `any`.
  accept: A Monte Carlo run with enough failures agrees with it.
not_confirmed:
  matters: The number rests on one route alone. Its bounds cover that route's own error, and not a failure region that it overlooked.
  side: It may be, although nothing shows that it is wrong.
  causes: The check was too imprecise, as happens at very small probabilities or under a small `max_evaluations`.
  remedy: The methods `subset` and `monte_carlo` work quite differently from the others, so they make good checks.
  accept: Another method agrees with it, or it is many powers of ten below your limit.
approximation_inaccurate:
  matters: The methods `form`, `sorm` and `fosm` put a simple shape in place of the limit state, and have no bounds. cfcli checks each result against `auto`, and this one failed the check.
  side: It may be. The note gives the value from `auto`, so you can see on which side it lies.
  causes: The limit state is curved or has a corner, there are several ways to fail, or the inputs are far from normal.
  remedy: The method `auto` also ranks the inputs, so nothing is lost by the change.
  accept: You run the approximation to compare it with a publication or another program, or only to rank the inputs.
approximation_undefined:
  matters: The row does not come from the method that you named, so it cannot be compared with that method elsewhere.
  side: Not from this cause, where the value is that of `auto`.
  causes: The search found no design point, the limit state is flat at the medians, or its curvature is outside the range of the formula.
  remedy: With `sorm`, another `formula` may exist where this one does not.
  accept: You need the probability, and do not mind which method gave it.
curve_not_rising:
  matters: The probability of having failed cannot fall with age, so one of two neighbouring estimates is off.
  side: It may be. The later value is raised to the earlier one, and may still be too low.
  causes: The ages are close together, the curve is almost flat, or an approximation has moved to another design point.
  remedy: Ask at ages that are further apart, or use the method `auto` with a smaller `tolerance`.
  accept: The change is too small to affect your decision.
life_without_bounds:
  matters: A life is read from the curve of probability against age. Where that curve is flat, a small error in the probability moves the life a long way.
  side: It may be, since the true life may be shorter.
  causes: The curve levels off near the target, it jumps at a load step, or its estimates are imprecise.
  remedy: The last age whose upper bound is below the target is a safe life.
  accept: The probabilities at ages near the life support your decision.
step_too_long:
  matters: A simulated path is followed in steps. Their error is not in the bounds, which cover only the sampling.
  side: It may be, since long steps can miss a short crossing of the limit.
  causes: The method `sde` was given a long step, or a scheme that looks only at the ends of each step.
  remedy: Halve the step until the result no longer moves, or use the method `integration` where it applies.
  accept: You are repeating a published simulation with its own step.
coarse_reduction:
  matters: A long record is reduced to a few weighted loads, so that it can be solved quickly. cfcli measures the error of that, and here it is large enough to show.
  side: It may be. The note gives the size of the error.
  causes: A life ends in the middle of a record whose damage is uneven, or a law has a threshold close to the loads.
  remedy: The reduction is finest at the ages in `at`, so run the case again with the life that it found among them.
  accept: The stated error is small beside your margin.
surrogate_not_settled:
  matters: A fitted surrogate stands in for your program. With the calls made so far, it is still unsure whether the part fails at inputs that matter.
  side: It may be. The bounds include the surrogate's own estimate of its error.
  causes: The limit on the calls is small, there are many random inputs, or an output has a kink or a jump.
  remedy: Calls are recorded, so a second run with a higher limit pays only for the new ones.
  accept: The row has an upper bound, and that is below your limit.
call_failed:
  matters: Nothing is known of the part at the inputs of that call. Programs often fail just where the part does.
  side: It may be.
  causes: The program did not converge, ran out of time, was given an impossible input, or wrote its output where the case does not look.
  remedy: Run the command by hand in the folder of the call.
  accept: Seldom. Only if you have shown that the part is safe at those inputs, or that they are too rare to matter.
evaluation_limit:
  matters: To stay within `max_evaluations`, the method left out a search, a check or some of its samples.
  side: It may be, since the checks for a missed failure region are among what is left out.
  causes: One limit is shared by all the ages, limit states and lives of an analysis.
  remedy: Asking for fewer ages or limit states leaves more evaluations for each.
  accept: The run is a first look, or a full run of a similar case agreed with it.
too_costly:
  matters: The row has no number, or a search was cut short.
  side: A missing number says nothing about safety, and does not meet a `require`.
  causes: Very many samples, steps or inspections were asked for.
  remedy: Try a small run first, and scale its time up.
  accept: You do not need that row.
internal_error:
  matters: The analysis has no results. The other analyses of the case are not affected.
  side: A missing number says nothing about safety, and does not meet a `require`.
  causes: This is a fault in the program, and not in your case.
  remedy: Another method may solve the case in the meantime.
  accept: Never.

# Doubts whether the inputs or the model describe the part.

not_a_number:
  matters: Where a formula has no value, cfcli cannot tell whether the part fails.
  side: Where the note says that those inputs count as failures, the probability is on the safe side. Otherwise the row has no number.
  causes: A normal distribution reaches negative values, of which a root, a power or a logarithm is taken.
  remedy: A quantity that must be positive is better described by a lognormal distribution, or by one with `lower`.
  accept: Those inputs really mean failure, as a wall of no thickness does.
infinite_output:
  matters: An infinite value is written as an empty cell. If it is a life under a loading that goes on for ever, the model says that the loads never do enough damage.
  side: It may be. An endless life rests wholly on a threshold or an endurance limit, and a slightly higher load may give a finite one.
  causes: The loads are below a threshold, a load has the wrong unit, or a formula divides by zero.
  remedy: Check the loads against the threshold. Give both their scatter, and ask for the probability of failure.
  accept: The part is designed to stay below the threshold, and you have checked the margin.
part_gone:
  matters: A part that has failed has no crack depth or damage to report, so the statistics describe only the parts that are left.
  side: It may be. The worst parts are the ones that are left out, so the mean and the upper quantiles look better than those of all parts.
  causes: The age is so late that over half of the samples have failed.
  remedy: The column `left_out` gives the share that has failed. Read it beside the statistics.
  accept: You want the condition of the parts that are still in service.
no_survivors:
  matters: The case says that the part has lasted to some age, and the model says that no part does. One of the two is wrong.
  side: The row has no usable number.
  causes: The age in `survived` has the wrong unit, the loads are too high, or the material is too weak.
  remedy: Run the method `deterministic`, and compare its life with that age.
  accept: Only for ages so late that you do not use their rows.
life_not_reached:
  matters: No life is given. The loading goes on for ever, or the estimate is too rough to be sure that the part outlasts it.
  side: It may be, if the probability levels off only just below the target.
  causes: Most parts are below a threshold and never fail, or another way to fail ends their history first.
  remedy: Ask for the probability at a very late age, to see where it levels off.
  accept: The probability levels off well below the target, for a reason that you understand.
failed_from_the_start:
  matters: The part has no safe life at this target. The life that is given is only the first age that was looked at.
  side: Treat the part as not meeting the target.
  causes: The flaw or the damage is already too large, a distribution has a wide tail, or a load has the wrong unit.
  remedy: Ask for the probability at the first age, and see in the table `importance` which inputs drive it.
  accept: It is the true finding, and you are acting on it.
out_of_range:
  matters: Beyond its tests or its stated range, a law is only a guess. The bounds do not include that error.
  side: It may be. Creep laws in particular tend to promise too long a life at stresses below those of their tests.
  causes: The service stress or temperature is outside the tests, a distribution's tail leaves a table, or a crack outgrows the range of its solution.
  remedy: The note says what is used beyond the range, and often how likely that is. Try another law or a wider table, and see whether the decision changes.
  accept: The step beyond the range is small, or other evidence supports it, or the treatment there is known to be on the safe side.
implausible_input:
  matters: The value is allowed, but it is far from what such a part or material usually has. A slip here can move a life by powers of ten.
  side: It may be, by any amount.
  causes: A fraction is written as a percentage, kelvin as degrees Celsius, or a law's constants in other units than its `units` say.
  remedy: Compare it with its source, and with a value that you work out by hand.
  accept: You have checked the value against its source. Name that source in the reason.
input_has_no_effect:
  matters: You gave an input that usually changes the result, and no law of the case reads it.
  side: It may be. A hotter part, for example, gets the same life as a cooler one.
  causes: A law does not depend on temperature although the temperature varies, or a load is given for a mechanism that has no law.
  remedy: The note names the input and the law that could use it.
  accept: The law's constants are those of the worst conditions that the part sees.
bad_data:
  matters: Damage grows so steeply with stress and temperature that one false reading can outweigh years of service. cfcli has tried other values there, and they change the result.
  side: It may be either way. A false spike overstates the damage, and a gap or a frozen sensor may hide some.
  causes: A sensor failed or was being calibrated, the historian was down, or a code such as -9999 stands for a missing value.
  remedy: The note names the rows. Look at them in the file, and in the plant's log.
  accept: The log shows that the readings are real, or that the plant ran as the filled values say.
data_may_be_misread:
  matters: The file can be read in more than one way, and something in it suggests that the case has chosen the wrong one.
  side: It may be, by any amount.
  causes: A header names another unit than the case does, tests that were stopped unbroken are not marked as run-outs, or a column holds another quantity.
  remedy: "`cfcli columns FILE` shows how the file is read."
  accept: You have checked the file, and it is read as you mean.
doubtful_fit:
  matters: The constants, or their intervals, cannot be relied on. A law file from such a fit carries the warning into every case that includes it.
  side: It may be, most of all where the law is extrapolated.
  causes: There are too few tests, all are at one temperature, two constants do the same job, or the chains of `mcmc` are too short.
  remedy: Fix a constant at its usual value, such as 20 for the Larson-Miller constant, and fit the rest.
  accept: The law is used only within its tests, and the plot of the fit shows that it follows them.
laws_disagree:
  matters: The tests cannot tell the laws apart, and the choice between them changes the answer. No single law's interval includes that.
  side: It may be, unless you use the law that gives the lowest strength.
  causes: The life that is asked for is much longer than the longest test.
  remedy: Longer tests are the only real cure.
  accept: You assess the part with the weakest law, or with all of them.
neglected_effect:
  matters: cfcli has found that something which the case leaves out is large enough to matter.
  side: It usually is. A row that loses its upper bound for this reason does not meet a `require`.
  causes: A crack is near plastic collapse but is judged by toughness alone, a mean stress is ignored, a large cycle is under way at the age, or the criterion is `exceedance`.
  remedy: The note names the effect, and the key that takes it in if there is one.
  accept: You have assessed the effect elsewhere, or you are repeating a published calculation that leaves it out.
prorated_period:
  matters: By default a part of a period does that share of each block's damage. Early in life, the true order of the blocks gives a noticeably different answer.
  side: It may be, if the most damaging blocks come first in the period. The note gives the other value.
  causes: The age is only a few periods, and is not a whole number of them.
  remedy: Write `follow` if the blocks really come in that order, and `prorate` if they only stand for a mix of loads.
  accept: There is no need to, since either value of `part_period` removes the warning.
loading_has_ended:
  matters: After its loading ends the part takes no more damage, so the row only repeats the answer at that end.
  side: It is, if the part stays in service.
  causes: The blocks have no `period`, a record does not repeat, or an age has the wrong unit.
  remedy: To follow a record with the service that you expect, give the loading a `past` and a `future`.
  accept: The part really is idle from then on.
not_conditioned:
  matters: The other rows describe a part that has survived so far, and this one describes all parts from new. They cannot be compared.
  side: It is usually on the safe side, since it still counts the parts that would have failed already.
  causes: The limit state has no age, and the method cannot combine it with survival.
  remedy: The methods `auto` and `monte_carlo` are the most general.
  accept: The probability of failing before the age survived is small.
contradicted_by_inspection:
  matters: The update takes both the model and the reading as true. When they conflict, it forces the inputs far into their tails, and gives narrow bounds round a wrong answer.
  side: It may be, by any amount. Such a row does not meet a `require`.
  causes: A reading has the wrong unit or age, readings of several spots are given as those of one, an error is too small, the distributions are too narrow, or a mechanism is at work that the model lacks.
  remedy: The table `readings` sets each reading beside what the model expected.
  accept: Seldom. Mend the reading or the model instead.
weak_inspection:
  matters: An inspection lowers the risk only by finding the flaws that would fail. This one misses too many of them.
  side: Do not rely on the plan beyond the row that is marked.
  causes: The size that can be detected, or that is repaired, is close to the size that fails.
  remedy: The column `prevented` gives the share of the failures that each inspection removes.
  accept: The part will be replaced before the plan runs out.

# Assumptions.

data_read_as:
  matters: A file seldom says all about itself, so cfcli chose a reading of it, or filled a small hole.
  side: Only if the choice is wrong.
  causes: The rows are newest first, a cell holds text, a time stamp repeats, or a few readings are missing.
  remedy: "`cfcli columns FILE` shows how the file is read."
harmless_anomaly:
  matters: cfcli saw something odd, weighed it, and found that it hardly changes this result. It may matter in another case.
  side: Not by enough to show.
  causes: A record has a short gap, a spike or a frozen stretch at a time when little damage is done. Or a formula has no value at inputs that are too rare to matter.
  remedy: Nothing is needed for this result.
input_taken_as:
  matters: The case left a choice open, and cfcli took the usual one.
  side: Only if the other meaning was intended.
  causes: A key is left at its default, a value in degrees is a difference, or one random input is shared by several locations.
  remedy: State the choice in the case, so that a reviewer sees it.
input_not_used:
  matters: The input has no effect on any result. That is harmless if it is left over, and a mistake if it was meant to act.
  side: Only if it was meant to act.
  causes: A variable's name was replaced by a number, or a material has data for a mechanism that the loading does not drive.
  remedy: Search the case for its name.
constants_taken_as_valid:
  matters: cfcli cannot check that constants suit your material, temperature and surroundings.
  side: It may be, if the part is hotter, older or in a harsher medium than the tests were.
  causes: A law has no temperature in it, comes from the library, or is a formula whose source states no range.
  remedy: Record where they come from, for the reviewer.
scatter_inferred:
  matters: A small probability depends more on the scatter of a life than on its mean.
  side: It may be, if the real scatter is wider.
  causes: The library's source gives a mean curve and a lower curve, and no standard deviation.
  remedy: Tests of the part's own heat narrow the scatter most.
no_scatter:
  matters: The probability covers only the scatter of the other inputs, and a material's own is often the largest.
  side: A small probability is likely to be too low, if this law governs.
  causes: The library has no scatter for the law, or the case gives it a fixed `factor`.
  remedy: A lognormal `factor` with a median of 1 keeps the curve and adds the scatter.
life_beyond_tests:
  matters: Service lasts far longer than most creep tests, and steels can weaken in ways that short tests do not show.
  side: It may be.
  causes: The case takes its rupture law from the library, or uses a fitted law at an age beyond its longest test. That age includes any time for which the part is cold.
  remedy: A `strength_factor` allows for a weld, or for a known loss of strength.
not_assessed:
  matters: The probability covers only the ways to fail that the case has data for.
  side: It is, if the part can fail in the way that is left out.
  causes: The material has no toughness, no fatigue law or no correction for mean stress.
  remedy: Otherwise say in the assessment why it cannot matter.
surrogate_used:
  matters: The program was called at a few inputs only, and a smooth function was fitted between them.
  side: It may be, if the program has a jump or a way to fail that no call came near.
  causes: The case has an `external` section.
  remedy: Run the program yourself at the design point, as a check.
leak_criterion:
  matters: The solutions for K end at 80% of the wall, so the last fifth of the crack's growth is not followed.
  side: It is on the safe side for the age at a leak. It is on the unsafe side for the time from leak to break.
  causes: The geometry is one that can leak, and the crack is not yet through its wall.
  remedy: For a case of leak before break, show that the leak would be detected well within that time.
loading_simplified:
  matters: The real loads were turned into ones that the model can follow. The note says what was lost.
  side: It depends on the simplification, and the note says so where it is known.
  causes: Stresses are taken as elastic, a wall's temperature as steady, or a cycle as a stable loop.
  remedy: Check that the simplification suits the part.
prior:
  matters: With few tests, what was assumed before the fit shapes its result.
  side: It may be, if a narrow prior is wrong.
  causes: A fitted constant has a default prior, or has one that the method does not use.
  remedy: Fit again with another prior, and see whether the result moves.

# Explanations.

route:
  matters: It records which algorithm gave the number, and which independent one agreed with it.
proved_outcome:
  matters: The probability is exactly zero or one for the inputs as they are written. Check that no input which should be random is fixed, and that a truncation is real.
survival:
  matters: With `survived`, a probability is that of failing from that age on, for a part known to be whole then. The note says which rows are meant in that way.
inspections:
  matters: Past inspections change what is known of the part, and planned ones remove some parts before they fail. The note says which rows take them in.
what_is_counted:
  matters: A name such as "leak" or "failure" can cover more or less than you expect. The note says what it covers here.
loads_of_outputs:
  matters: A crack grows under the block that is acting, and is assessed under the worst one. So `reference_stress` over the yield strength need not equal the `lr` of the same age, nor K over the toughness its `kr`.
share_of_samples:
  matters: It shows what happens to the simulated parts, such as how many leak. The table `shares` has every age. A row that this puts in doubt has a warning of its own.
left_out:
  matters: A table or a row that you might look for is missing. The note says why, and the other results are not affected.
outlasts_loading:
  matters: The loading ends before the part fails, or before the probability reaches its target, so the life is left empty. That is no promise for later service. To find a life, give the loading a `period`, a `future` or an open-ended last block.
never_happens:
  matters: Some parts never reach the event whose age is asked for, as when a crack stops growing or the part fails in another way first. That age is infinite, so it is left empty and has no mean. The quantiles that are given still hold.
failed_earlier:
  matters: A part that has failed has no crack depth or damage to report. For fixed inputs the cell is then empty, which must not be read as a small value. Statistics describe the parts that are left, so they lack the worst ones, and the column `left_out` gives the share of those.
