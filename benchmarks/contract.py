"""python -m benchmarks.contract [--examples N]: Schemathesis against a real server on each database.

It looks for server errors, and for answers that the OpenAPI document does not allow. The document is given
examples with real ids and valid bodies, and the fuzzer is told those ids, so both get past the first 404.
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
from benchmarks.stack import Deployment, own_stack

CHECKS = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"


@dataclass(frozen=True)
class Outcome:
    passed: bool
    report: str
    requests: int
    operations: int
    without_success: list[str]


def _add_examples(document: dict[str, Any], examples: Examples) -> dict[str, set[str]]:
    """Returns the values that each path parameter was given."""
    used = defaultdict(set)
    for operations in document["paths"].values():
        for operation in operations.values():
            own = examples.usual | examples.own.get(operation["operationId"], {})
            for parameter in (
                each for each in operation.get("parameters", ()) if each["in"] == "path"
            ):
                parameter["example"] = own[parameter["name"]]
                parameter["schema"].pop("examples", None)
                used[parameter["name"]].add(parameter["example"])
            if "body" in own:
                operation["requestBody"]["content"]["application/json"]["example"] = (
                    own["body"]
                )
    return used


def fuzz(site: Deployment, examples: int, phases: str) -> Outcome:
    """The service must log at DEBUG, since its log tells which operations succeeded."""
    document = site.admin.request("GET", "/openapi.json").json()
    used = _add_examples(document, prepare(site))
    (site.folder / "openapi.json").write_text(json.dumps(document))
    lines = [
        "[dictionaries]",
        *(f"{name}.values = {json.dumps(sorted(used[name]))}" for name in used),
    ]
    lines += [
        "[parameters]",
        *(
            f'"path.{name}" = {{ dictionary = "{name}", probability = 0.8 }}'
            for name in used
        ),
    ]
    (site.folder / "schemathesis.toml").write_text("\n".join(lines))
    command = [
        str(Path(sys.executable).with_name("schemathesis")),
        "run",
        "openapi.json",
        "--url",
        site.url,
    ]
    command += [
        "--header",
        f"Authorization: Bearer {site.key}",
        "--checks",
        CHECKS,
        "--phases",
        phases,
    ]
    command += [
        "--max-examples",
        str(examples),
        "--seed",
        "1",
        "--no-shrink",
        "--request-timeout",
        "60",
    ]
    earlier = len(log_entries(site.api.log))
    ended = subprocess.run(
        command,
        cwd=site.folder,
        env=environment({}),
        capture_output=True,
        text=True,
        timeout=1800,
    )
    requests = [
        entry for entry in log_entries(site.api.log)[earlier:] if "status" in entry
    ]
    every = {
        f"{verb.upper()} {path}"
        for path, verbs in document["paths"].items()
        for verb in verbs
    }
    missed = every - {entry["message"] for entry in requests if entry["status"] < 300}
    return Outcome(
        ended.returncode == 0,
        ended.stdout + ended.stderr,
        len(requests),
        len(every),
        sorted(missed),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--examples", type=int, default=30)
    examples, failed = parser.parse_args().examples, False
    for kind in ("embedded", "production"):
        with own_stack() as stack:
            found = fuzz(
                getattr(stack, kind)(log_level="DEBUG"),
                examples,
                "examples,coverage,fuzzing",
            )
        print(
            found.report,
            f"{kind}: {found.requests:,} requests to {found.operations} operations",
            sep="\n",
        )
        print("Without a 2xx:", ", ".join(found.without_success) or "none", flush=True)
        failed |= not found.passed or bool(found.without_success)
    sys.exit(failed)


if __name__ == "__main__":
    main()
