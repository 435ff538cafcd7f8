"""The container files, checked without a Docker engine, and the wheel."""

import re
import subprocess
import sys
import zipfile
from contextlib import ExitStack

import pytest
import yaml

from benchmarks.processes import (
    TAILWATCH,
    Process,
    environment,
    free_port,
    until,
    wait_ready,
)
from benchmarks.stack import Redis, own_stack
from tailwatch.client import Client
from tests.reference import ROOT
from tests.services import need_server_programs, postgresql_database
from tests.world import quiet_days

TEXT = (ROOT / "docker-compose.yml").read_text()
COMPOSE = yaml.safe_load(TEXT)
SERVICES = COMPOSE["services"]
PACKAGES = ("app", "backtests", "migrations", "tailwatch", "worker")


def test_the_compose_file_has_no_default_password_and_every_service_is_checked():
    assert set(SERVICES) == {
        "migrate",
        "api",
        "worker",
        "scheduler",
        "postgres",
        "redis",
    }
    assert all(":?" in variable for variable in re.findall(r"\$\{[^}]*\}", TEXT))
    for name, service in SERVICES.items():
        assert name == "migrate" or service["healthcheck"]["test"]
        assert set(service.get("depends_on", ())) <= set(SERVICES)
        assert {
            volume.partition(":")[0] for volume in service.get("volumes", ())
        } <= set(COMPOSE["volumes"])
        assert all(port.startswith("127.0.0.1:") for port in service.get("ports", ()))
        assert "build" not in service or (
            "image" not in service and service["env_file"] == ".env"
        )


def test_the_image_copies_what_exists_and_does_not_run_as_root():
    dockerfile = (ROOT / "Dockerfile").read_text()
    assert re.findall(r"^USER (\w+)", dockerfile, re.MULTILINE) == ["tailwatch"]
    copied = [
        name
        for line in re.findall(r"^COPY (.*) \S+$", dockerfile, re.MULTILINE)
        for name in line.split()
    ]
    assert (
        set(PACKAGES)
        <= {name for name in copied if (ROOT / name).exists()}
        == set(copied)
    )


@pytest.mark.server
def test_the_compose_files_own_commands_run_natively(tmp_path):
    """Only hosts and ports are changed."""
    need_server_programs()
    port = free_port()

    def filled(text):
        return re.sub(r"\$\{(\w+):\?[^}]*\}", r"secret-\1", str(text)).replace(
            ":8000", f":{port}"
        )

    with ExitStack() as stack:
        redis = Redis(tmp_path, *map(filled, SERVICES["redis"]["command"]))
        stack.enter_context(redis.process)
        local = environment({"port": port}) | {
            "TAILWATCH_DATABASE_URL": stack.enter_context(postgresql_database())
        }

        def native(name, command):
            variables = {
                k: filled(v).replace("@redis:6379", f"@127.0.0.1:{redis.port}")
                for k, v in SERVICES[name]["environment"].items()
            }
            program = {"tailwatch": TAILWATCH, "python": sys.executable}[command[0]]
            return [program, *map(filled, command[1:])], variables | local

        def succeeds(name, command):
            command, variables = native(name, command)
            return (
                subprocess.run(
                    command, env=variables, cwd=tmp_path, capture_output=True
                ).returncode
                == 0
            )

        assert not succeeds("worker", SERVICES["worker"]["healthcheck"]["test"][1:])
        assert succeeds("migrate", SERVICES["migrate"]["command"])
        running = {}
        for name in ("api", "worker", "scheduler"):
            command, variables = native(name, SERVICES[name]["command"])
            running[name] = stack.enter_context(
                Process(command, tmp_path / f"{name}.log", env=variables, cwd=tmp_path)
            )
        wait_ready(running["api"], url := f"http://127.0.0.1:{port}")
        until(
            lambda: " ready." in running["worker"].log.read_text(),
            "the worker",
            timeout=240,
        )
        assert all(
            succeeds(name, SERVICES[name]["healthcheck"]["test"][1:])
            for name in ("api", "worker")
        )
        with Client(url, "secret-TAILWATCH_ADMIN_KEY") as admin:
            admin.create_bank("acme", "Acme")
            admin.register_portfolio("acme", "fx")
            admin.request(
                "POST",
                "/v1/banks/acme/submissions",
                params={"portfolio": "fx"},
                json={"observations": quiet_days(30)},
            )
            assert admin.settled_verdict("acme", "fx", timeout=240).light == "green"
        assert [process.stop() for process in running.values()] == [0, 0, 0]
        assert not any(
            "secret-" in process.log.read_text() for process in running.values()
        )


def test_the_wheel_ships_every_file_of_the_packages(tmp_path):
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path],
        cwd=ROOT,
        check=True,
        capture_output=True,
    )
    shipped = set(zipfile.ZipFile(next(tmp_path.glob("*.whl"))).namelist())
    files = (path for name in PACKAGES for path in (ROOT / name).rglob("*.*"))
    assert {
        str(path.relative_to(ROOT)) for path in files if "__pycache__" not in path.parts
    } - shipped == set()


IN_ANOTHER_PROJECT = """
import sys
sys.modules["pandas"] = None
import app, tailwatch

assert app.OWN and tailwatch.__file__.startswith(sys.argv[1])
checked = tailwatch.check(b"date,pnl,var_99\\n2024-03-01,-5,3\\n")
checked.save_report("desk.html")
with tailwatch.Client(sys.argv[2], sys.argv[3]) as client:
    print(checked.verdict.regulatory.exceptions, client.me().role)
print([name for name in ("celery", "fastapi", "sqlalchemy") if name in sys.modules])
"""


@pytest.mark.parametrize(
    "source", [str(ROOT), f"git+{ROOT.as_uri()}"], ids=["wheel", "git"]
)
@pytest.mark.server
def test_the_library_works_in_a_project_with_its_own_app_package(tmp_path, source):
    if source.startswith("git") and not (ROOT / ".git").exists():
        pytest.skip("this is not a git checkout")
    site, project = tmp_path / "site", tmp_path / "project"
    offline = ["--no-deps", "--no-index", "--no-build-isolation", "--no-compile"]
    subprocess.run(
        [
            sys.executable,
            "-m",
            "pip",
            "install",
            "-q",
            *offline,
            "--target",
            site,
            source,
        ],
        check=True,
    )
    (project / "app").mkdir(parents=True)
    (project / "app" / "__init__.py").write_text("OWN = True")
    with own_stack() as stack:
        service = stack.embedded()
        ended = subprocess.run(
            [sys.executable, "-c", IN_ANOTHER_PROJECT, site, service.url, service.key],
            cwd=project,
            env=environment({}) | {"PYTHONPATH": str(site)},
            capture_output=True,
            text=True,
        )
    assert ended.stdout == "1 admin\n[]\n", ended.stderr
