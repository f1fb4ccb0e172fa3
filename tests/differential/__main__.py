"""Run the seeds from the first argument up to the second, and print each fault with its case."""

import sys

from differential.trial import run_trial

faulty = 0
for seed in range(*map(int, sys.argv[1:])):
    trial = run_trial(seed)
    statuses = [row["status"] for row in trial.probabilities]
    print(f"seed {seed}: {statuses.count('ok')} of {len(statuses)} probabilities are ok")
    print(*trial.faults, sep="\n", end="", flush=True)
    faulty += bool(trial.faults)
sys.exit(f"{faulty} seeds show a fault" if faulty else 0)
