"""The faults. Each one ends with every process up again."""

import os
import random
import signal
import tempfile
import time
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from sqlalchemy import inspect, select

from app.access import OPERATOR
from app.jobs import job, queue
from app.jobs.broker import Publisher
from app.jobs.lease import Lease
from app.jobs.work import perform
from app.keys.service import authenticate
from app.runs.service import request_run
from app.service import connect
from app.settings import Settings
from app.storage.schema import migrate, require_current, stored_version
from app.storage.tables.runs import Run
from app.submissions.service import submit
from benchmarks.faults.desks import BANK
from benchmarks.faults.storage import filled, kill_migration
from benchmarks.faults.traffic import Traffic
from benchmarks.processes import Process, until, wait_ready
from benchmarks.stack import Postgres, Redis
from tailwatch.schemas.methods import ChosenTest
from tailwatch.schemas.runs import NewRun
from tailwatch.schemas.submissions import Options, Receipt

LEASE_SECONDS = 1.5
# Random blanks pad a JSON file with what no database can compress away.
BLANKS = b" \t\r\n" * 64
PADDING_BYTES = 200_000

Fault = Callable[[], None]


class Faults:
    """The faults that apply to any deployment."""

    def __init__(self, traffic: Traffic, seed: int, disk: Path) -> None:
        self.disk = disk
        self.traffic = traffic
        self.deployment = traffic.deployment
        self.rng = random.Random(seed)
        self.service = self.deployment.service
        self.admin = traffic.admin
        self.desk = traffic.spare

    def menu(self) -> dict[Fault, int]:
        """Return each fault, with how often it comes in a round."""
        menu: dict[Fault, int] = {
            self.kill_the_api_mid_run: 2,
            self.outlive_a_lease: 1,
            self.send_a_job_that_always_raises: 1,
            self.send_one_submission_twenty_times: 2,
            self.race_two_restatements: 2,
            self.finish_an_old_run_after_a_newer: 2,
            self.kill_a_migration_halfway: 1,
        }
        if self.disk.is_mount():
            menu[self.fill_the_disk] = 1
        return menu

    def fill_the_disk(self) -> None:
        """Submit on a full disk, and again once there is room.

        A file too large for any room that the database has kept must be refused, and be
        taken later.
        """
        padding = os.urandom(PADDING_BYTES).translate(BLANKS)
        content = self.desk.advance() + padding
        key = uuid.uuid4().hex
        with filled(self.disk):
            for _ in range(3):
                status = self.traffic.send_once(content, key).status_code
                if status != 202:
                    break
                content = self.desk.advance() + padding
                key = uuid.uuid4().hex
            self.traffic.expect(
                status in (202, 503), f"on a full disk, the answer was {status}"
            )
            self.traffic.done["refused on a full disk"] += status == 503
            time.sleep(0.5)
        self._recover()
        self.traffic.send(self.admin, content, key)

    def _recover(self) -> None:
        """Bring the database back after a full disk. SQLite needs no help."""

    @contextmanager
    def _spare_database(self) -> Iterator[str]:
        """Give the URL of a second, empty database, and remove it afterwards."""
        with tempfile.TemporaryDirectory(dir=self.deployment.folder) as folder:
            yield f"sqlite:///{folder}/spare.db"

    def kill_a_migration_halfway(self) -> None:
        """Kill the migration of a second database from the first schema.

        The database must be left as it was, and then migrate.
        """
        with (
            self._spare_database() as url,
            closing(connect(Settings(database_url=url)).db) as database,
        ):
            migrate(database, "0001")
            tables = inspect(database.engine).get_table_names()
            kill_migration({"database_url": url}, self.rng.randint(8, 60))
            version = stored_version(database)
            left = (version, inspect(database.engine).get_table_names())
            self.traffic.expect(
                left == ("0001", tables), f"a killed migration left {left}"
            )
            migrate(database)
            require_current(database)

    def _await_a_running_run(self) -> None:
        until(
            lambda: self.traffic.runs_by_status()["running"],
            "a run to start",
            pause=0.005,
        )

    def _restart_api(self) -> None:
        self.deployment.api.kill()
        self.deployment.api.start()
        wait_ready(self.deployment.api, self.deployment.url)

    def kill_the_api_mid_run(self) -> None:
        self._await_a_running_run()
        self._restart_api()

    def send_one_submission_twenty_times(self) -> None:
        content = self.desk.advance()
        key = uuid.uuid4().hex

        def send(_: int) -> str | None:
            return self.traffic.send(self.admin, content, key).id

        with ThreadPoolExecutor(20) as pool:
            receipts = set(pool.map(send, range(20)))
        self.traffic.expect(
            len(receipts) == 1, f"one submission got {len(receipts)} receipts"
        )

    def race_two_restatements(self) -> None:
        """Restate one day twice at once. The one received later must stand."""
        day = max(self.desk.pnl)
        loss = -3 - self.rng.random()
        profit = self.rng.random()

        def restate(pnl: float) -> Receipt:
            content = self.desk.file({day: pnl})
            return self.traffic.send(self.admin, content, reason="race")

        with ThreadPoolExecutor(2) as pool:
            loss_receipt, profit_receipt = pool.map(restate, [loss, profit])
        if profit_receipt.received_at > loss_receipt.received_at:
            self.desk.pnl[day] = profit
        else:
            self.desk.pnl[day] = loss
        self.traffic.check_verdict(self.admin, self.desk)

    def send_a_job_that_always_raises(self) -> None:
        wanted = NewRun(
            tests=[ChosenTest(method="binomial")], seed=self.rng.getrandbits(40)
        )
        with self.service.db.write() as session:
            run = request_run(
                self.service, session, OPERATOR, BANK, self.desk.name, wanted
            )
            run.inputs = run.inputs | {"data_sha256": "never"}
        self.traffic.doomed.add(run.id)

    def _claim_own_run(self) -> Run:
        """Submit a day, and claim its run as a worker would.

        The submission does not wake the real workers, so that the trial gets there
        first.
        """

        def attempt() -> Run | None:
            content = self.desk.advance()
            receipt = submit(
                self.service,
                authenticate(self.service, self.deployment.key),
                BANK,
                content,
                Options(),
            )
            self.traffic.accepted[receipt.id or ""] = content
            while True:
                run = queue.claim(self.service, before=1)
                if run is None:
                    return None
                if run.id in receipt.run_ids and run.period == "latest":
                    return run
                job.finish(
                    self.service, run, perform(self.service, run, lambda _: None)
                )

        return until(attempt, "a run to claim")

    def finish_an_old_run_after_a_newer(self) -> None:
        old = self._claim_own_run()
        with Lease(self.service, old):
            self.admin.wait(
                self.traffic.send(self.admin, self.desk.advance()).run_ids, timeout=120
            )
            newer = self.admin.verdict(BANK, self.desk.name)
            job.finish(self.service, old, perform(self.service, old, lambda _: None))
        self.traffic.expect(
            self.admin.verdict(BANK, self.desk.name) == newer,
            "an old run displaced a newer one",
        )

    def outlive_a_lease(self) -> None:
        """Hold a run until a real worker has redone it, and fail to finish it again."""
        slow = self._claim_own_run()
        product = perform(self.service, slow, lambda _: None)
        self.admin.wait([slow.id], timeout=120)
        self.traffic.expect(
            not job.finish(self.service, slow, product), "a run was finished twice"
        )


class ProductionFaults(Faults):
    """Adds the faults of PostgreSQL, Redis and a separate worker."""

    def __init__(
        self,
        traffic: Traffic,
        seed: int,
        disk: Path,
        worker: Process,
        postgres: Postgres,
        redis: Redis,
    ) -> None:
        super().__init__(traffic, seed, disk)
        self.worker = worker
        self.postgres = postgres
        self.redis = redis

    def menu(self) -> dict[Fault, int]:
        return super().menu() | {
            self.kill_the_api_mid_run: 1,
            self.kill_worker_processes_mid_run: 6,
            self.kill_the_whole_worker: 1,
            self.freeze_the_workers_past_their_leases: 1,
            self.kill_the_api_between_commit_and_publish: 1,
            self.stop_and_restart_redis: 3,
            self.freeze_redis: 2,
            self.flush_redis: 3,
            self.restart_postgresql: 2,
            self.deliver_tasks_twice: 3,
        }

    def _recover(self) -> None:
        """Start PostgreSQL again if need be, as an operator would.

        It stops for good if it cannot write its log.
        """

        def is_up() -> bool:
            if not self.postgres.process.alive:
                self.postgres.process.start()
            return self.postgres.answers()

        until(is_up, "PostgreSQL")

    @contextmanager
    def _spare_database(self) -> Iterator[str]:
        yield self.postgres.create("spare")
        self.postgres.administer("DROP DATABASE spare WITH (FORCE)")

    def _kill_children(self) -> None:
        for pid in self.worker.children():
            with suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)

    def kill_worker_processes_mid_run(self) -> None:
        self._await_a_running_run()
        self._kill_children()

    def kill_the_whole_worker(self) -> None:
        self._await_a_running_run()
        self.worker.kill()
        self.worker.start()
        until(self.worker.children, "the worker", timeout=120)

    def freeze_the_workers_past_their_leases(self) -> None:
        self._await_a_running_run()
        self.worker.signal_group(signal.SIGSTOP)
        time.sleep(1.5 * LEASE_SECONDS)
        self.worker.signal_group(signal.SIGCONT)

    def send_a_job_that_kills_every_worker(self) -> None:
        """Kill the workers whenever one takes a certain run, until that is given up."""
        tests = [
            {"method": "esr", "params": {"draws": 99_999, "seed": seed}}
            for seed in range(50)
        ]
        run_id = self.admin.start_run(BANK, self.desk.name, tests=tests).id
        self.traffic.doomed.add(run_id)
        killed = set()

        def gave_up() -> bool:
            with self.service.db.read() as session:
                status, lease = session.execute(
                    select(Run.status, Run.lease).filter_by(id=run_id)
                ).one()
            if lease and lease not in killed:
                killed.add(lease)
                self._kill_children()
            return status == "failed"

        until(gave_up, "the job to be given up", timeout=180)

    def _submit_without_redis(self) -> None:
        """Submit a day, which must be accepted promptly although Redis is away."""
        started = time.monotonic()
        status = self.traffic.send_once(self.desk.advance()).status_code
        self.traffic.expect(
            status == 202 and time.monotonic() - started < 2,
            f"without Redis, a submission got a slow or wrong {status}",
        )

    def kill_the_api_between_commit_and_publish(self) -> None:
        # Redis is frozen, so that the publish cannot have happened.
        self.redis.process.signal_group(signal.SIGSTOP)
        self._submit_without_redis()
        self.deployment.api.kill()
        self.redis.process.signal_group(signal.SIGCONT)
        self._restart_api()

    def stop_and_restart_redis(self) -> None:
        if self.rng.random() < 0.5:
            self.redis.process.kill()
        else:
            self.redis.process.stop()
        self._submit_without_redis()
        self.redis.process.start()
        self.redis.wait()

    def freeze_redis(self) -> None:
        self.redis.process.signal_group(signal.SIGSTOP)
        self._submit_without_redis()
        # The longest pause outlasts the clients' timeout.
        time.sleep(self.rng.choice([0.5, 1, 3.5]))
        self.redis.process.signal_group(signal.SIGCONT)

    def flush_redis(self) -> None:
        self.traffic.send(self.admin, self.desk.advance())
        self.redis.say("FLUSHALL")

    def deliver_tasks_twice(self) -> None:
        publisher = Publisher(self.service.settings)
        receipt = self.traffic.send(self.admin, self.desk.advance())
        publisher.owe(len(receipt.runs))
        publisher.flush()

    def restart_postgresql(self) -> None:
        self.postgres.stop(crash=self.rng.random() < 0.5)
        started = time.monotonic()
        status = self.traffic.send_once(self.desk.file({})).status_code
        self.traffic.expect(
            status == 503 and time.monotonic() - started < 2,
            f"without a database, the answer was a slow or wrong {status}",
        )
        self.postgres.process.start()
        self.postgres.wait()
