"""The parts of the summary that `cfcli.cli.summary` prints."""
