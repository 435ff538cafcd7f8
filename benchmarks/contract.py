"""Runs Schemathesis against a real server on each database.

Usage: python -m benchmarks.contract [--examples N]

It looks for server errors, and for answers that the OpenAPI document does not allow.
The document is given examples with real ids and valid bodies, and the fuzzer is told
those ids, so both get past the first 404.
"""

import argparse
import json
import subprocess
import sys
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from benchmarks.contract_examples import Examples, prepare
from benchmarks.fleet import log_entries
from benchmarks.processes import environment
from benchmarks.receivers import Receiver
from benchmarks.stack import Deployment, Stack, own_stack

APPROVAL = "/v1/proposals/{id}/approve"
CHECKS = (
    "not_a_server_error,status_code_conformance,"
    "content_type_conformance,response_schema_conformance"
)


@dataclass(frozen=True)
class Outcome:
    """What one run of the fuzzer found.

    `without_success` names the operations that never answered with a 2xx.
    """

    passed: bool
    report: str
    requests: int
    operations: int
    without_success: list[str]


def _add_examples(document: dict[str, Any], examples: Examples) -> dict[str, set[str]]:
    """Add the examples to the document, and return each path parameter's values."""
    used = defaultdict(set)
    for operations in document["paths"].values():
        for operation in operations.values():
            own = examples.usual | examples.own.get(operation["operationId"], {})
            for parameter in operation.get("parameters", ()):
                if parameter["in"] == "path":
                    parameter["example"] = own[parameter["name"]]
                    parameter["schema"].pop("examples", None)
                    used[parameter["name"]].add(parameter["example"])
            if "body" in own:
                body = operation["requestBody"]["content"]["application/json"]
                body["example"] = own["body"]
    return used


def _configuration(used: dict[str, set[str]]) -> str:
    """Return the TOML that makes the fuzzer mostly use these path parameters."""
    lines = ["[dictionaries]"]
    for name, values in used.items():
        lines.append(f"{name}.values = {json.dumps(sorted(values))}")
    lines.append("[parameters]")
    for name in used:
        lines.append(f'"path.{name}" = {{ dictionary = "{name}", probability = 0.8 }}')
    return "\n".join(lines)


def _command(site: Deployment, examples: int, phases: str) -> list[str]:
    """Return the command that runs the fuzzer from the deployment's folder."""
    program = Path(sys.executable).with_name("schemathesis")
    command = [str(program), "run", "openapi.json", "--no-shrink"]
    options = {
        "--url": site.url,
        "--header": f"Authorization: Bearer {site.key}",
        "--checks": CHECKS,
        "--phases": phases,
        "--max-examples": str(examples),
        "--seed": "1",
        "--request-timeout": "60",
    }
    for flag, value in options.items():
        command += [flag, value]
    return command


def _run(site: Deployment, command: list[str]) -> subprocess.CompletedProcess[str]:
    """Run the fuzzer's command to its end, in the deployment's folder."""
    return subprocess.run(
        command,
        cwd=site.folder,
        env=environment({}),
        capture_output=True,
        text=True,
        timeout=1800,
    )


def fuzz(site: Deployment, examples: int, phases: str) -> Outcome:
    """Run the fuzzer against the deployment, and return what it found.

    The service must log at DEBUG, since its log tells which operations succeeded.
    """
    document = site.admin.request("GET", "/openapi.json").json()
    used = _add_examples(document, prepare(site))
    (site.folder / "openapi.json").write_text(json.dumps(document))
    (site.folder / "schemathesis.toml").write_text(_configuration(used))
    earlier = len(log_entries(site.api.log))
    command = _command(site, examples, phases)
    # Any other decision would make the proposal lapse, so its approval goes first.
    runs = [
        _run(site, [*command, flag, APPROVAL])
        for flag in ("--include-path", "--exclude-path")
    ]
    entries = log_entries(site.api.log)[earlier:]
    requests = [entry for entry in entries if "status" in entry]
    succeeded = {entry["message"] for entry in requests if entry["status"] < 300}
    operations: set[str] = set()
    for path, verbs in document["paths"].items():
        operations.update(f"{verb.upper()} {path}" for verb in verbs)
    return Outcome(
        passed=all(run.returncode == 0 for run in runs),
        report="".join(run.stdout + run.stderr for run in runs),
        requests=len(requests),
        operations=len(operations),
        without_success=sorted(operations - succeeded),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--examples", type=int, default=30)
    options = parser.parse_args()
    failed = False
    for deploy in (Stack.embedded, Stack.production):
        with Receiver() as receiver, own_stack() as stack:
            site = deploy(stack, log_level="DEBUG", webhook_hosts=receiver.url)
            found = fuzz(site, options.examples, "examples,coverage,fuzzing")
        print(found.report)
        kind = deploy.__name__
        print(f"{kind}: {found.requests:,} requests to {found.operations} operations")
        print("Without a 2xx:", ", ".join(found.without_success) or "none", flush=True)
        if not found.passed or found.without_success:
            failed = True
    sys.exit(failed)


if __name__ == "__main__":
    main()
