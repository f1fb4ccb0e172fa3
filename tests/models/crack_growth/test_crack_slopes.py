"""The error of a crack's integration must not get into the slopes of its margin."""

import numpy as np
import pytest

from support.helpers import close, load, shipped


@pytest.mark.verify
def test_fosm_has_the_slopes_of_a_line_fitted_over_a_wide_span():
    case = load(shipped("plate_crack") | {"analyses": {"a": {"method": "fosm"}}})
    job, problem = case.jobs["a"], case.problem
    space, steps = problem.space, np.linspace(-0.1, 0.1, 21)
    failure, slopes = problem.limit_states["failure"], []
    for name, law in space.marginals.items():
        x = space.means | {name: law.mean + law.std * steps}
        margins = np.broadcast_to(failure.margin(x, job.ages[-1]), steps.shape)
        slopes.append(np.polyfit(steps * law.std, margins, 1)[0])
    beta = failure.margin(space.means, job.ages[-1]) / np.sqrt(slopes @ space.covariance() @ slopes)
    guess = job.method.guess(problem, problem.event("failure", job.ages[-1]), None)
    assert guess.estimate.beta == close(beta, 2e-3)
