"""The first schema."""

from datetime import UTC, datetime

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

SERIAL = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
MOMENT = sa.DateTime(timezone=True)
APPEND_ONLY = ("computations", "days", "events", "exception_notes", "originals", "policies", "revisions")


def upgrade() -> None:
    op.create_table(
        "banks",
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("created_at", MOMENT, nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_banks"),
    )
    op.create_table(
        "computations",
        sa.Column("work", sa.Text(), nullable=False),
        sa.Column("engine_version", sa.Text(), nullable=False),
        sa.Column("results", sa.JSON(), nullable=False),
        sa.PrimaryKeyConstraint("work", "engine_version", name="pk_computations"),
    )
    op.create_table(
        "events",
        sa.Column("number", SERIAL, nullable=False),
        sa.Column("at", MOMENT, nullable=False),
        sa.Column("type", sa.Text(), nullable=False),
        sa.Column("bank", sa.Text(), nullable=True),
        sa.Column("portfolio", sa.Text(), nullable=True),
        sa.Column("actor", sa.JSON(), nullable=True),
        sa.Column("data", sa.JSON(), nullable=False),
        sa.PrimaryKeyConstraint("number", name="pk_events"),
    )
    op.create_index(
        "ix_events_audit",
        "events",
        ["number"],
        postgresql_where=sa.text("actor IS NOT NULL"),
        sqlite_where=sa.text("actor IS NOT NULL"),
    )
    op.create_index("ix_events_bank_number", "events", ["bank", "number"])
    op.create_index("ix_events_type_number", "events", ["type", "number"])
    op.create_table(
        "null_tables",
        sa.Column("key", sa.Text(), nullable=False),
        sa.Column("used_at", MOMENT, nullable=False),
        sa.Column("size", sa.Integer(), nullable=False),
        sa.Column("content", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("key", name="pk_null_tables"),
    )
    policies = op.create_table(
        "policies",
        sa.Column("version", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("terms", sa.JSON(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("created_at", MOMENT, nullable=False),
        sa.PrimaryKeyConstraint("version", name="pk_policies"),
    )
    op.create_table(
        "keys",
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("sha256", sa.Text(), nullable=False),
        sa.Column("role", sa.Text(), nullable=False),
        sa.Column("bank", sa.Text(), nullable=True),
        sa.Column("label", sa.Text(), nullable=True),
        sa.Column("from_settings", sa.Boolean(), nullable=False),
        sa.Column("created_at", MOMENT, nullable=False),
        sa.Column("expires_at", MOMENT, nullable=True),
        sa.Column("revoked_at", MOMENT, nullable=True),
        sa.ForeignKeyConstraint(["bank"], ["banks.id"], name="fk_keys_bank"),
        sa.PrimaryKeyConstraint("id", name="pk_keys"),
        sa.UniqueConstraint("sha256", name="uq_keys_sha256"),
    )
    op.create_table(
        "portfolios",
        sa.Column("number", SERIAL, nullable=False),
        sa.Column("bank", sa.Text(), nullable=False),
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("level", sa.Text(), nullable=False),
        sa.Column("currency", sa.Text(), nullable=False),
        sa.Column("rulebook", sa.Text(), nullable=False),
        sa.Column("calendar", sa.Text(), nullable=True),
        sa.Column("pit_orientation", sa.Text(), nullable=False),
        sa.Column("pit_scale", sa.Text(), nullable=False),
        sa.Column("risk_sign", sa.Text(), nullable=False),
        sa.Column("created_at", MOMENT, nullable=False),
        sa.Column("revision", sa.Integer(), nullable=False),
        sa.Column("first_date", sa.Date(), nullable=True),
        sa.Column("last_date", sa.Date(), nullable=True),
        sa.Column("first_reported", sa.JSON(), nullable=False),
        sa.ForeignKeyConstraint(["bank"], ["banks.id"], name="fk_portfolios_bank"),
        sa.PrimaryKeyConstraint("number", name="pk_portfolios"),
        sa.UniqueConstraint("bank", "id", name="uq_portfolios_bank_id"),
    )
    op.create_table(
        "browser_sessions",
        sa.Column("sha256", sa.Text(), nullable=False),
        sa.Column("key", sa.Text(), nullable=False),
        sa.Column("expires_at", MOMENT, nullable=False),
        sa.ForeignKeyConstraint(["key"], ["keys.id"], name="fk_browser_sessions_key"),
        sa.PrimaryKeyConstraint("sha256", name="pk_browser_sessions"),
    )
    op.create_index("ix_browser_sessions_expires_at", "browser_sessions", ["expires_at"])
    op.create_table(
        "days",
        sa.Column("portfolio", SERIAL, nullable=False),
        sa.Column("date", sa.Date(), nullable=False),
        sa.Column("revision", sa.Integer(), nullable=False),
        sa.Column("fields", sa.JSON(), nullable=False),
        sa.PrimaryKeyConstraint("portfolio", "date", "revision", name="pk_days"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "exception_notes",
        sa.Column("number", SERIAL, nullable=False),
        sa.Column("portfolio", SERIAL, nullable=False),
        sa.Column("date", sa.Date(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("text", sa.Text(), nullable=False),
        sa.Column("actor", sa.JSON(), nullable=False),
        sa.Column("at", MOMENT, nullable=False),
        sa.ForeignKeyConstraint(["portfolio"], ["portfolios.number"], name="fk_exception_notes_portfolio"),
        sa.PrimaryKeyConstraint("number", name="pk_exception_notes"),
    )
    op.create_index("ix_exception_notes_portfolio_date", "exception_notes", ["portfolio", "date"])
    op.create_table(
        "runs",
        sa.Column("number", SERIAL, nullable=False),
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("bank", sa.Text(), nullable=True),
        sa.Column("portfolio", SERIAL, nullable=True),
        sa.Column("period", sa.Text(), nullable=False),
        sa.Column("request", sa.JSON(), nullable=False),
        sa.Column("inputs", sa.JSON(), nullable=False),
        sa.Column("basis", sa.Text(), nullable=False),
        sa.Column("work", sa.Text(), nullable=False),
        sa.Column("requested", sa.Boolean(), nullable=False),
        sa.Column("created_at", MOMENT, nullable=False),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("owner", sa.Text(), nullable=False),
        sa.Column("lane", sa.Integer(), nullable=False),
        sa.Column("turn", SERIAL, nullable=False),
        sa.Column("attempts", sa.Integer(), nullable=False),
        sa.Column("lease", sa.Text(), nullable=True),
        sa.Column("held_until", MOMENT, nullable=True),
        sa.Column("progress", sa.Double(), nullable=False),
        sa.Column("started_at", MOMENT, nullable=True),
        sa.Column("finished_at", MOMENT, nullable=True),
        sa.Column("error", sa.Text(), nullable=True),
        sa.Column("engine_version", sa.Text(), nullable=True),
        sa.Column("verdict", sa.JSON(), nullable=True),
        sa.ForeignKeyConstraint(["bank"], ["banks.id"], name="fk_runs_bank"),
        sa.ForeignKeyConstraint(["portfolio"], ["portfolios.number"], name="fk_runs_portfolio"),
        sa.PrimaryKeyConstraint("number", name="pk_runs"),
        sa.UniqueConstraint("id", name="uq_runs_id"),
    )
    op.create_index("ix_runs_portfolio_period_number", "runs", ["portfolio", "period", "number"])
    op.create_index("ix_runs_status_lane_turn", "runs", ["status", "lane", "turn"])
    op.create_index("ix_runs_status_owner_lane_turn", "runs", ["status", "owner", "lane", "turn"])
    op.create_index("ix_runs_work", "runs", ["work"])
    op.create_table(
        "submissions",
        sa.Column("number", SERIAL, nullable=False),
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("bank", sa.Text(), nullable=False),
        sa.Column("key", sa.Text(), nullable=False),
        sa.Column("received_at", MOMENT, nullable=False),
        sa.Column("sha256", sa.Text(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=True),
        sa.Column("idempotency_key", sa.Text(), nullable=True),
        sa.Column("request", sa.Text(), nullable=False),
        sa.Column("receipt", sa.JSON(), nullable=False),
        sa.ForeignKeyConstraint(["bank"], ["banks.id"], name="fk_submissions_bank"),
        sa.ForeignKeyConstraint(["key"], ["keys.id"], name="fk_submissions_key"),
        sa.PrimaryKeyConstraint("number", name="pk_submissions"),
        sa.UniqueConstraint("bank", "idempotency_key", name="uq_submissions_bank_idempotency_key"),
        sa.UniqueConstraint("id", name="uq_submissions_id"),
    )
    op.create_index("ix_submissions_bank_number", "submissions", ["bank", "number"])
    op.create_table(
        "originals",
        sa.Column("submission", sa.Text(), nullable=False),
        sa.Column("content", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(["submission"], ["submissions.id"], name="fk_originals_submission"),
        sa.PrimaryKeyConstraint("submission", name="pk_originals"),
    )
    op.create_table(
        "revisions",
        sa.Column("portfolio", SERIAL, nullable=False),
        sa.Column("revision", sa.Integer(), nullable=False),
        sa.Column("submission", sa.Text(), nullable=False),
        sa.Column("at", MOMENT, nullable=False),
        sa.Column("added", sa.Integer(), nullable=False),
        sa.Column("extended", sa.Integer(), nullable=False),
        sa.Column("restated", sa.Integer(), nullable=False),
        sa.ForeignKeyConstraint(["portfolio"], ["portfolios.number"], name="fk_revisions_portfolio"),
        sa.ForeignKeyConstraint(["submission"], ["submissions.id"], name="fk_revisions_submission"),
        sa.PrimaryKeyConstraint("portfolio", "revision", name="pk_revisions"),
    )
    op.create_table(
        "standings",
        sa.Column("portfolio", SERIAL, nullable=False),
        sa.Column("period", sa.Text(), nullable=False),
        sa.Column("ends", sa.Date(), nullable=False),
        sa.Column("basis", sa.Text(), nullable=False),
        sa.Column("wanted", SERIAL, nullable=False),
        sa.Column("shown", SERIAL, nullable=True),
        sa.Column("light", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(["portfolio"], ["portfolios.number"], name="fk_standings_portfolio"),
        sa.ForeignKeyConstraint(["shown"], ["runs.number"], name="fk_standings_shown"),
        sa.ForeignKeyConstraint(["wanted"], ["runs.number"], name="fk_standings_wanted"),
        sa.PrimaryKeyConstraint("portfolio", "period", name="pk_standings"),
    )
    op.create_index("ix_standings_period_portfolio", "standings", ["period", "portfolio"])
    op.create_index("ix_standings_portfolio_ends", "standings", ["portfolio", "ends"])

    fixed = datetime(2026, 12, 20, tzinfo=UTC)  # the same in every database, so that a restore keeps it
    terms = {"window": 250, "amber_at": 0.05, "red_at": 0.001, "draws": None, "suite": None}
    op.bulk_insert(policies, [{"version": 1, "terms": terms, "reason": "The defaults", "created_at": fixed}])
    _refuse_changes()


def _refuse_changes() -> None:
    if op.get_bind().dialect.name == "sqlite":
        for table in APPEND_ONLY:
            for change in ("update", "delete"):
                op.execute(
                    f"CREATE TRIGGER {table}_no_{change} BEFORE {change} ON {table} "
                    f"BEGIN SELECT RAISE(ABORT, '{table} is append-only'); END"
                )
        return
    op.execute(
        "CREATE FUNCTION refuse_change() RETURNS trigger LANGUAGE plpgsql AS "
        "$$ BEGIN RAISE EXCEPTION USING MESSAGE = TG_TABLE_NAME || ' is append-only'; END $$"
    )
    for table in APPEND_ONLY:
        op.execute(
            f"CREATE TRIGGER {table}_no_change BEFORE UPDATE OR DELETE OR TRUNCATE ON {table} "
            "FOR EACH STATEMENT EXECUTE FUNCTION refuse_change()"
        )
