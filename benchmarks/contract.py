"""python -m benchmarks.contract [--examples N]: Schemathesis against a real server on each database.

It looks for server errors, and for answers that the OpenAPI document does not allow.
"""

import argparse
import subprocess
import sys
from pathlib import Path

from app.jobs.job import run_next
from benchmarks.fleet import Fleet
from benchmarks.processes import environment
from benchmarks.stack import Deployment, own_stack

CHECKS = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"


def fuzz(site: Deployment, examples: int, phases: str) -> subprocess.CompletedProcess[str]:
    """The bank and portfolio of the document's examples exist, so requests get past the first 404."""
    site.use_suite({"method": "binomial"})
    fleet = Fleet(2, 60)
    fleet.names = [("acme", "equities"), ("acme", "rates")]
    fleet.backfill(site.admin)
    while run_next(site.service):
        pass
    config = site.folder / "schemathesis.toml"
    config.write_text(
        '[dictionaries]\nbanks.values = ["acme"]\nportfolios.values = ["equities"]\n'
        'periods.values = ["latest", "2024"]\n[parameters]\n'
        + "".join(
            f'"path.{name}" = {{ dictionary = "{name}s", probability = 0.8 }}\n'
            for name in ("bank", "portfolio", "period")
        )
    )
    command = [
        str(Path(sys.executable).with_name("schemathesis")),
        "--config-file",
        str(config),
        "run",
        f"{site.url}/openapi.json",
    ]
    command += ["--header", f"Authorization: Bearer {site.key}", "--checks", CHECKS, "--phases", phases]
    command += ["--max-examples", str(examples), "--seed", "1", "--no-shrink", "--request-timeout", "60"]
    return subprocess.run(
        command, cwd=site.folder, env=environment({}), capture_output=True, text=True, timeout=1800
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--examples", type=int, default=30)
    examples, failed = parser.parse_args().examples, False
    with own_stack() as stack:
        for name, start in (("SQLite", stack.embedded), ("PostgreSQL", stack.production)):
            outcome = fuzz(start(), examples, "examples,coverage,fuzzing")
            print(name, outcome.stdout, outcome.stderr, sep="\n", flush=True)
            failed |= outcome.returncode != 0
    sys.exit(failed)


if __name__ == "__main__":
    main()
