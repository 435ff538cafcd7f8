"""Commands that work on the service's own database."""

from pathlib import Path
from typing import Annotated

import typer

from app.cli.options import DataDir
from app.cli.output import Exit

MOST_PRINTED = 50


def verify(
    run: Annotated[str | None, typer.Argument(help="A run's id")] = None,
    data_dir: DataDir = None,
    derived: Annotated[
        bool, typer.Option("--derived", help="Check the derived tables instead")
    ] = False,
) -> None:
    """Recompute a stored run or the derived tables, and compare."""
    if bool(run) == derived:
        raise typer.BadParameter("Give either a run's id, or --derived.")
    if run:
        _verify_run(run, data_dir)
    else:
        _verify_derived(data_dir)


def _verify_derived(data_dir: Path | None) -> None:
    """Compare the derived tables with a rebuild, and fail if they differ."""
    from app.cli.hosting import existing_service
    from app.derived.rebuilding import verify_derived

    found = verify_derived(existing_service(data_dir).db)
    if found.waiting:
        print(
            f"Portfolios left out, since a decision awaits planning: {found.waiting:,}."
        )
    if found.differences:
        _print_differences(
            "The derived tables differ from a rebuild", found.differences
        )
        print("`tailwatch rebuild` repairs them.")
        raise typer.Exit(Exit.REFUSED)
    print(f"The derived tables match a rebuild. Portfolios checked: {found.checked:,}.")


def rebuild(data_dir: DataDir = None) -> None:
    """Repair the derived tables from the facts and decisions.

    The service can keep running meanwhile.
    """
    from app.cli.hosting import existing_service
    from app.derived.rebuilding import rebuild_derived

    repaired = rebuild_derived(existing_service(data_dir).db)
    if repaired:
        _print_differences("The derived tables are rebuilt. Repaired", repaired)
    else:
        print("The derived tables are rebuilt. Nothing was wrong.")


def _print_differences(heading: str, differences: list[str]) -> None:
    """Print the first differences under a heading, and count the rest."""
    print(f"{heading}:", *differences[:MOST_PRINTED], sep="\n  ")
    if len(differences) > MOST_PRINTED:
        print(f"  and {len(differences) - MOST_PRINTED:,} more")


def _verify_run(run: str, data_dir: Path | None) -> None:
    """Compute a stored run again, and fail if it comes out differently."""
    from app.cli.hosting import existing_service
    from app.runs import verification

    service = existing_service(data_dir)
    differences = verification.verify(service, run)
    if differences:
        _print_differences(f"Run {run} does not match", differences)
        raise typer.Exit(Exit.REFUSED)
    caveat = verification.unverified(service, run)
    if caveat:
        print(f"Run {run} matches. {caveat}")
    else:
        print(
            f"Run {run} matches: its data have the recorded hash, "
            "and its results and verdict came out the same."
        )


def backup(
    file: Annotated[Path, typer.Argument(dir_okay=False, help="A new file")],
    data_dir: DataDir = None,
) -> None:
    """Copy the whole database to one file.

    The copy is of one moment, and the service can keep running meanwhile.
    """
    from app.cli.hosting import existing_service
    from app.storage import backups

    rows = backups.back_up(existing_service(data_dir).db, file)
    print(f"{rows:,} rows are in {file}.")


def restore(
    file: Annotated[Path, typer.Argument(exists=True, dir_okay=False)],
    data_dir: DataDir = None,
) -> None:
    """Fill an empty database from a backup.

    The backup may come from SQLite or PostgreSQL, and from this version or an
    earlier one.
    """
    from app.cli.hosting import settings_with
    from app.service import connect
    from app.storage import backups

    rows = backups.restore(file, connect(settings_with(data_dir=data_dir)).db)
    print(f"{rows:,} rows are restored.")
