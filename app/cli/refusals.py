"""The command that lists a bank's refused files on a running service."""

import tailwatch
from app.cli import options as opt
from app.cli.output import console, show, table
from app.cli.submit import own_bank


def refused(
    key: opt.Key,
    url: opt.Url = opt.DEFAULT_URL,
    bank: opt.Bank = None,
    as_json: opt.AsJson = False,
) -> None:
    """List the files that were refused, and why."""
    with tailwatch.Client(url, key) as client:
        files = client.refused_files(own_bank(client, bank))
    if as_json or not files:
        show(files, as_json)
        return
    rows = []
    for file in files:
        causes = list(file.causes)
        if file.more_causes:
            causes.append(f"And {file.more_causes} more.")
        if file.limit_reached:
            causes.append("Further refusals of that day may not be listed.")
        moment = f"{file.at:%Y-%m-%d %H:%M}"
        rows.append((moment, file.file_name, file.sha256[:12], "\n".join(causes)))
    console().print(table(("Refused (UTC)", "File", "Hash", "Causes"), rows))
