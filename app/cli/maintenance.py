"""Commands that work on the service's own database."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from app.cli.options import DataDir
from app.cli.output import Exit

if TYPE_CHECKING:
    from app.storage.chain_check import ChainReport

MOST_PRINTED = 50
NO_CHAIN = (
    "This backup has no hash chain, as with those of earlier releases. Its files were "
    "checked, but an entry that was altered in it cannot be found."
)


def _checked_head(head: str | None) -> str | None:
    """Return a head in lower case, or refuse what cannot be one."""
    if head is None:
        return None
    if not re.fullmatch("[0-9a-fA-F]{64}", head):
        raise typer.BadParameter("A head is a hash of 64 hexadecimal digits.")
    return head.lower()


KeptHead = Annotated[
    str | None,
    typer.Option(
        "--head",
        metavar="HASH",
        callback=_checked_head,
        help="An earlier head, which the audit trail must still hold",
    ),
]


def verify(
    run: Annotated[str | None, typer.Argument(help="A run's id")] = None,
    data_dir: DataDir = None,
    derived: Annotated[
        bool, typer.Option("--derived", help="Check the derived tables instead")
    ] = False,
    audit: Annotated[
        bool,
        typer.Option("--audit", help="Check the audit trail and the files instead"),
    ] = False,
    head: KeptHead = None,
    backup: Annotated[
        Path | None,
        typer.Option(
            exists=True, dir_okay=False, help="With --audit, check this backup instead"
        ),
    ] = None,
) -> None:
    """Check a stored run, the derived tables or the audit trail."""
    if [bool(run), derived, audit].count(True) != 1:
        raise typer.BadParameter("Give either a run's id, or --derived, or --audit.")
    if (head or backup) and not audit:
        raise typer.BadParameter("--head and --backup go with --audit.")
    if run:
        _verify_run(run, data_dir)
    elif derived:
        _verify_derived(data_dir)
    elif backup:
        _verify_backup(backup, head)
    else:
        _verify_audit(data_dir, head)


def _verify_audit(data_dir: Path | None, head: str | None) -> None:
    """Check the database's audit trail, and fail if it was altered."""
    from app.cli.hosting import existing_service
    from app.storage.chain_check import check_chain

    _conclude(check_chain(existing_service(data_dir).db, head))


def _verify_backup(file: Path, head: str | None) -> None:
    """Check a backup's audit trail without restoring it, and fail if it was altered."""
    from app.storage.backups import checked_backup

    with checked_backup(file, head) as checked:
        if checked.had_chain or checked.report.fault_count:
            _conclude(checked.report)
        else:
            print(NO_CHAIN)


def _conclude(report: "ChainReport") -> None:
    """Print the outcome of a check of the audit trail, and fail if it has faults."""
    if report.fault_count:
        print("The audit trail fails its check:", report.listed_faults(), sep="\n")
        raise typer.Exit(Exit.REFUSED)
    print(
        f"The audit trail's chain is whole. Entries checked: {report.entries:,}. "
        f"Files checked: {report.files:,}."
    )
    print(f"Its head is {report.head}, at entry {report.last_number}.")
    if report.kept_head_number is None:
        print("Only --head can show that it was not cut short or wholly rewritten.")
    else:
        print(f"Nothing up to your head, entry {report.kept_head_number}, has changed.")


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
    head: KeptHead = None,
) -> None:
    """Fill an empty database from a backup.

    The backup may come from SQLite or PostgreSQL, and from this version or an
    earlier one. It is refused if its audit trail fails the check of `verify --audit`.
    """
    from app.cli.hosting import settings_with
    from app.service import connect
    from app.storage import backups

    database = connect(settings_with(data_dir=data_dir)).db
    with backups.checked_backup(file, head) as checked:
        rows = backups.restore_checked(checked, database)
    print(f"{rows:,} rows are restored.")
    if checked.had_chain:
        _conclude(checked.report)
    else:
        print(NO_CHAIN)
