"""The entry point of the command `cfcli`, and of `python -m cfcli`."""

from cfcli.cli.last_resort import never_status_one


def main() -> None:
    """Run the command line, so that no fault of its own ends with the status of a missed limit."""
    with never_status_one():
        from cfcli.cli import main as commands

    commands.main()


if __name__ == "__main__":
    main()
