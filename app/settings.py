"""Every setting, read from environment variables that start with TAILWATCH_."""

from pathlib import Path
from typing import Self
from urllib.parse import urlsplit

from pydantic import (
    Field,
    PositiveFloat,
    PositiveInt,
    SecretStr,
    field_validator,
    model_validator,
)
from pydantic_settings import BaseSettings, SettingsConfigDict

from app.hosts import listed_origins
from tailwatch.reading.limits import Limits

LOOPBACK_HOSTS = ("localhost", "127.0.0.1", "::1")


def secure_url(url: str) -> str:
    """Return the URL, or raise `ValueError` if secrets sent there could be read."""
    parts = urlsplit(url)
    is_https = parts.scheme == "https" and parts.hostname
    is_local = parts.scheme == "http" and parts.hostname in LOOPBACK_HOSTS
    if not (is_https or is_local):
        raise ValueError("must begin with https://, unless it is on this machine")
    return url


class Settings(BaseSettings, Limits):
    """The service's settings, which docs/operations.md describes.

    The limits on a file come from `Limits`, which the offline check shares.
    """

    model_config = SettingsConfigDict(
        env_prefix="TAILWATCH_",
        env_ignore_empty=True,
        frozen=True,
        hide_input_in_errors=True,
    )

    database_url: str | None = Field(None, repr=False)
    broker_url: str | None = Field(None, repr=False)
    broker_queue: str = "tailwatch"
    data_dir: Path = Path("tailwatch-data")
    admin_key: SecretStr | None = None
    host: str = "127.0.0.1"
    port: int = Field(8000, ge=0, le=65535)
    root_path: str = Field("", pattern=r"^(/[A-Za-z0-9_~-][A-Za-z0-9._~-]*)*/?$")
    processes: PositiveInt = 1
    cors_origins: str = ""
    log_level: str = Field("INFO", pattern="^(DEBUG|INFO|WARNING|ERROR)$")

    oidc_issuer: str | None = None
    oidc_client_id: str | None = None
    oidc_client_secret: SecretStr | None = None

    max_request_bytes: PositiveInt = 2**20
    max_run_days: PositiveInt = 10_000
    max_run_tests: PositiveInt = 200
    max_run_cost: PositiveFloat = 900
    max_group_portfolios: PositiveInt = 1000
    max_draws: PositiveInt = 99_999
    max_waiting_runs: PositiveInt = 50
    requests_per_second: PositiveFloat = 1000
    max_bank_writes: PositiveInt = 2
    max_bank_reads: PositiveInt = 4
    max_bank_waiting: PositiveInt = 500
    max_bank_wait_seconds: PositiveFloat = 60

    lease_seconds: PositiveFloat = 30
    reconcile_seconds: PositiveFloat = 5
    max_attempts: PositiveInt = 5
    max_run_seconds: PositiveFloat = 4 * 3600
    null_table_bytes: PositiveInt = 512 * 2**20

    webhook_hosts: str = ""
    webhook_seconds: float = Field(10, gt=0, le=300)

    @field_validator("webhook_hosts")
    @classmethod
    def _readable_hosts(cls, hosts: str) -> str:
        listed_origins(hosts)
        return hosts

    @property
    def has_single_sign_on(self) -> bool:
        """Return whether people sign in through an identity provider."""
        return bool(self.oidc_issuer)

    @field_validator("oidc_issuer")
    @classmethod
    def _issuer_is_secure(cls, url: str | None) -> str | None:
        if url is None:
            return None
        return secure_url(url)

    @model_validator(mode="after")
    def _single_sign_on_is_whole(self) -> Self:
        parts = (self.oidc_issuer, self.oidc_client_id, self.oidc_client_secret)
        if any(parts) and not all(parts):
            raise ValueError(
                "Single sign-on needs all of TAILWATCH_OIDC_ISSUER, "
                "TAILWATCH_OIDC_CLIENT_ID and TAILWATCH_OIDC_CLIENT_SECRET"
            )
        return self

    @field_validator("root_path")
    @classmethod
    def _without_last_slash(cls, path: str) -> str:
        return path.rstrip("/")

    @model_validator(mode="after")
    def _workers_need_a_database(self) -> Self:
        if self.broker_url and not self.database_url:
            raise ValueError(
                "TAILWATCH_BROKER_URL needs TAILWATCH_DATABASE_URL, "
                "which the workers share"
            )
        return self
