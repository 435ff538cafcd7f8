"""The container files, checked without a Docker engine, and the wheel."""

import re
import subprocess
import sys
import tomllib
import zipfile
from contextlib import ExitStack

import pytest
import yaml
from packaging.requirements import Requirement

from benchmarks.processes import (
    TAILWATCH,
    Process,
    environment,
    free_port,
    wait_ready,
)
from benchmarks.stack import Redis, own_stack
from tailwatch.client import Client
from tests.reference import ROOT
from tests.services import need_server_programs, postgresql_database
from tests.workers import wait_for_worker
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
        if name != "migrate":
            assert service["healthcheck"]["test"]
        assert set(service.get("depends_on", ())) <= set(SERVICES)
        volumes = {volume.partition(":")[0] for volume in service.get("volumes", ())}
        assert volumes <= set(COMPOSE["volumes"])
        assert all(port.startswith("127.0.0.1:") for port in service.get("ports", ()))
        if "build" in service:
            assert "image" not in service
            assert service["env_file"] == ".env"


def test_the_image_copies_what_exists_and_does_not_run_as_root():
    dockerfile = (ROOT / "Dockerfile").read_text()
    assert re.findall(r"^USER (\w+)", dockerfile, re.MULTILINE) == ["tailwatch"]
    copied = set()
    for sources in re.findall(r"^COPY (.*) \S+$", dockerfile, re.MULTILINE):
        copied.update(sources.split())
    assert set(PACKAGES) <= copied
    assert [name for name in copied if not (ROOT / name).exists()] == []


def test_the_images_requirements_pin_all_that_the_service_needs_to_read_parquet():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    needed = project["dependencies"] + project["optional-dependencies"]["parquet"]
    lines = (ROOT / "requirements.txt").read_text().splitlines()
    pinned = {Requirement(line).name for line in lines}
    assert {Requirement(line).name for line in needed} - pinned == set()


def health_check(name):
    """Return the command of a service's health check, without the leading CMD."""
    return SERVICES[name]["healthcheck"]["test"][1:]


@pytest.mark.server
def test_the_compose_files_own_commands_run_natively(tmp_path):
    """Only hosts and ports are changed."""
    need_server_programs()
    port = free_port()

    def filled(text):
        """Return the text with a secret for each variable, and with our port."""
        with_secrets = re.sub(r"\$\{(\w+):\?[^}]*\}", r"secret-\1", str(text))
        return with_secrets.replace(":8000", f":{port}")

    with ExitStack() as stack:
        redis = Redis(tmp_path, *map(filled, SERVICES["redis"]["command"]))
        stack.enter_context(redis.process)
        local = environment({"port": port}) | {
            "TAILWATCH_DATABASE_URL": stack.enter_context(postgresql_database())
        }

        def native(name, command):
            """Return a service's command and environment, made to run here."""
            our_redis = f"@127.0.0.1:{redis.port}"
            variables = {
                variable: filled(value).replace("@redis:6379", our_redis)
                for variable, value in SERVICES[name]["environment"].items()
            }
            program = {"tailwatch": TAILWATCH, "python": sys.executable}[command[0]]
            return [program, *map(filled, command[1:])], variables | local

        def succeeds(name, command):
            command, variables = native(name, command)
            ended = subprocess.run(
                command, env=variables, cwd=tmp_path, capture_output=True
            )
            return ended.returncode == 0

        assert not succeeds("worker", health_check("worker"))
        assert succeeds("migrate", SERVICES["migrate"]["command"])
        running = {}
        for name in ("api", "worker", "scheduler"):
            command, variables = native(name, SERVICES[name]["command"])
            running[name] = stack.enter_context(
                Process(command, tmp_path / f"{name}.log", env=variables, cwd=tmp_path)
            )
        url = f"http://127.0.0.1:{port}"
        wait_ready(running["api"], url)
        wait_for_worker(running["worker"])
        assert succeeds("api", health_check("api"))
        assert succeeds("worker", health_check("worker"))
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
        for process in running.values():
            assert "secret-" not in process.log.read_text()


def test_the_wheel_ships_every_file_of_the_packages(tmp_path):
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path],
        cwd=ROOT,
        check=True,
        capture_output=True,
    )
    shipped = set(zipfile.ZipFile(next(tmp_path.glob("*.whl"))).namelist())
    files = set()
    for package in PACKAGES:
        for path in (ROOT / package).rglob("*.*"):
            if "__pycache__" not in path.parts:
                files.add(str(path.relative_to(ROOT)))
    assert files - shipped == set()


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
    site = tmp_path / "site"
    project = tmp_path / "project"
    offline = ["--no-deps", "--no-index", "--no-build-isolation", "--no-compile"]
    install = [sys.executable, "-m", "pip", "install", "-q", *offline]
    subprocess.run([*install, "--target", site, source], check=True)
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
