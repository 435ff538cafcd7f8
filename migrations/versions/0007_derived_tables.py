"""Facts and decisions get tables of their own, apart from what is derived from them.

The derived tables are left empty. The last step of every upgrade rebuilds them.
"""

from datetime import UTC, date, datetime
from typing import Any

import sqlalchemy as sa
from alembic import op

from app.storage.packing import Packed

revision = "0007"
down_revision = "0006"

SERIAL = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
MOMENT = sa.DateTime(timezone=True)
COUNTED_FIELDS = ("pnl", "actual_pnl", "var_99", "var_97.5")
ONLY_LATEST = date(9999, 1, 1)  # how `replan_from` marked a change of policy
APPEND_ONLY = {
    "notices": "number",
    "verdict_changes": "number",
    "corrections": "number",
    "seen_exceptions": "number",
    "seen_changes": "change",
    "seen_corrections": "correction",
}
INDEXED_CACHES = ("due_checked", "replan_from", "late_on")
OTHER_CACHES = (
    "first_date",
    "last_date",
    "first_reported",
    "sent_until",
    "due_until",
    "in_force",
    "amended_until",
    "closed_periods_until",
    "withdrawn_days",
    "cases_basis",
    "reporting",
    "announced_late",
)


def upgrade() -> None:
    _add_columns()
    _create_facts_and_decisions()
    _complete_notes()
    _keep_rules_versions()
    _keep_seen_exceptions()
    _keep_alerts()
    _list_unlisted_portfolios()
    _keep_attribution_doubts()
    _keep_waiting_decisions()
    for table, key in APPEND_ONLY.items():
        _refuse_changes(table, key)
    _drop_caches()
    _create_derived_tables()


def _query(statement: str, **types: Any) -> list[Any]:
    """Return the rows of a statement, reading the named columns as `types`."""
    return list(op.get_bind().execute(sa.text(statement).columns(**types)))


def _insert(table: str, rows: list[dict[str, Any]]) -> None:
    if rows:
        connection = op.get_bind()
        reflected = sa.Table(table, sa.MetaData(), autoload_with=connection)
        connection.execute(reflected.insert(), rows)


def _required(name: str, kind: Any) -> sa.Column[Any]:
    return sa.Column(name, kind, nullable=False)


def _flag(name: str) -> sa.Column[bool]:
    """Return a boolean column that is false in the rows that exist."""
    return sa.Column(name, sa.Boolean(), nullable=False, server_default=sa.false())


def _create(
    table: str, key: list[str], links: dict[str, str], *columns: sa.Column[Any]
) -> None:
    """Create a table. `links` maps each foreign key's column to its target."""
    foreign_keys = [
        sa.ForeignKeyConstraint([name], [target], name=f"fk_{table}_{name}")
        for name, target in links.items()
    ]
    primary_key = sa.PrimaryKeyConstraint(*key, name=f"pk_{table}")
    op.create_table(table, *columns, primary_key, *foreign_keys)


def _index(table: str, *columns: str) -> None:
    op.create_index(f"ix_{table}_{'_'.join(columns)}", table, list(columns))


def _add_columns() -> None:
    op.add_column("portfolios", sa.Column("explain_from", sa.Date()))
    op.add_column("portfolios", sa.Column("followed_on", sa.Date()))
    op.add_column(
        "portfolios",
        sa.Column("followed_notice", SERIAL, nullable=False, server_default="0"),
    )
    op.add_column("revisions", _flag("is_correction"))
    op.add_column("standings", _flag("watched"))
    op.add_column("standings", _flag("corrected"))
    today = sa.bindparam("today", datetime.now(UTC).date(), sa.Date())
    followed = "UPDATE portfolios SET followed_on = coalesce(due_checked, :today)"
    op.execute(sa.text(followed).bindparams(today))
    op.execute(
        "UPDATE standings SET watched = period = 'latest' OR EXISTS ("
        "SELECT 1 FROM closed_periods c "
        "WHERE c.portfolio = standings.portfolio AND c.period = standings.period)"
    )


def _create_facts_and_decisions() -> None:
    of_portfolio = {"portfolio": "portfolios.number"}
    _create(
        "notices",
        ["number"],
        {},
        _required("number", SERIAL),
        sa.Column("bank", sa.Text()),
        sa.Column("portfolio", sa.Text()),
        sa.Column("since", sa.Date()),
        sa.Column("policy_version", sa.Integer()),
    )
    _create(
        "verdict_changes",
        ["number"],
        of_portfolio,
        _required("number", SERIAL),
        _required("portfolio", SERIAL),
        _required("period", sa.Text()),
        _required("measure", sa.Text()),
        sa.Column("was", sa.Text()),
        sa.Column("now", sa.Text()),
        _required("at", MOMENT),
    )
    _create(
        "corrections",
        ["number"],
        of_portfolio | {"submission": "submissions.id"},
        _required("number", SERIAL),
        _required("portfolio", SERIAL),
        _required("period", sa.Text()),
        sa.Column("submission", sa.Text()),
        _required("before", sa.JSON()),
        _required("after", sa.JSON()),
        _required("at", MOMENT),
    )
    _create(
        "seen_exceptions",
        ["number"],
        of_portfolio,
        _required("number", SERIAL),
        _required("portfolio", SERIAL),
        _required("date", sa.Date()),
        _required("figures", sa.JSON()),
        *_who_and_why(),
    )
    for table, key, target in (
        ("seen_changes", "change", "verdict_changes.number"),
        ("seen_corrections", "correction", "corrections.number"),
    ):
        _create(table, [key], {key: target}, _required(key, SERIAL), *_who_and_why())
    _index("verdict_changes", "portfolio")
    _index("corrections", "portfolio")
    _index("corrections", "submission")
    _index("seen_exceptions", "portfolio")


def _who_and_why() -> list[sa.Column[Any]]:
    """Return the columns that every table of marks as seen has."""
    return [
        sa.Column("actor", sa.JSON()),
        sa.Column("reason", sa.Text()),
        _required("at", MOMENT),
    ]


def _figures(portfolio: int, day: date, revision: int) -> dict[str, float]:
    """Return the counted figures that a day had at a revision."""
    newest = (
        sa.text(
            "SELECT fields FROM days WHERE portfolio = :portfolio AND date = :day "
            "AND revision <= :revision ORDER BY revision DESC LIMIT 1"
        )
        .bindparams(sa.bindparam("day", day, sa.Date()))
        .bindparams(portfolio=portfolio, revision=revision)
        .columns(fields=sa.JSON())
    )
    values = op.get_bind().scalar(newest) or {}
    return {name: values[name] for name in COUNTED_FIELDS if name in values}


def _complete_notes() -> None:
    """Give each note of schema 0001 the figures that it is about.

    They are those that its day had before any amendment, since only an amendment has
    ever made such a note lapse.
    """
    lacking = _query(
        "SELECT n.number, n.portfolio, n.date, coalesce(("
        "SELECT min(a.revision) - 1 FROM amendments a "
        "WHERE a.portfolio = n.portfolio AND a.date = n.date), p.revision) AS revision "
        "FROM exception_notes n JOIN portfolios p ON p.number = n.portfolio "
        "WHERE n.about IS NULL",
        date=sa.Date(),
    )
    notes = sa.table(
        "exception_notes", sa.column("number"), sa.column("about", sa.JSON())
    )
    if _is_sqlite():
        op.execute("DROP TRIGGER exception_notes_no_update")
    else:
        op.execute("ALTER TABLE exception_notes DISABLE TRIGGER USER")
    for note in lacking:
        figures = _figures(note.portfolio, note.date, note.revision)
        about = {"revision": note.revision, "figures": figures, "automatic": False}
        op.execute(notes.update().filter_by(number=note.number).values(about=about))
    if _is_sqlite():
        _sqlite_trigger("exception_notes", "update", "update")
    else:
        op.execute("ALTER TABLE exception_notes ENABLE TRIGGER USER")


def _keep_rules_versions() -> None:
    """Add to each closed period's terms the version of the rules that judged it."""
    closed = sa.table(
        "closed_periods",
        sa.column("portfolio"),
        sa.column("period"),
        sa.column("terms", sa.JSON()),
    )
    for (portfolio,) in _query("SELECT DISTINCT portfolio FROM closed_periods"):
        periods = _query(
            "SELECT c.period, c.terms, r.inputs FROM closed_periods c "
            "LEFT JOIN standings s ON s.portfolio = c.portfolio "
            "AND s.period = c.period LEFT JOIN runs r ON r.number = s.wanted "
            f"WHERE c.portfolio = {portfolio:d}",
            terms=sa.JSON(),
            inputs=Packed(),
        )
        for period, terms, inputs in periods:
            if inputs is None:
                version = 2
            else:
                version = inputs.get("rules_version", 1)
            own = closed.update().filter_by(portfolio=portfolio, period=period)
            op.execute(own.values(terms=terms | {"rules_version": version}))


def _keep_waiting_decisions() -> None:
    """Post a notice for each day from which a portfolio waits to be planned.

    The earliest is posted first. Each portfolio has followed those before its own, so
    it is planned from exactly its own day.
    """
    waiting = _query(
        "SELECT DISTINCT replan_from FROM portfolios WHERE replan_from IS NOT NULL "
        "ORDER BY replan_from",
        replan_from=sa.Date(),
    )
    for (since,) in waiting:
        if since == ONLY_LATEST:
            _insert("notices", [{"since": None}])
        else:
            _insert("notices", [{"since": since}])
        followed = sa.text(
            "UPDATE portfolios SET followed_notice = (SELECT max(number) FROM notices) "
            "WHERE replan_from IS NULL OR replan_from > :since"
        )
        op.execute(followed.bindparams(sa.bindparam("since", since, sa.Date())))


def _plan_again(portfolio: int, since: date) -> None:
    """Make a portfolio wait to be planned from `since`, or from an earlier day."""
    earlier = sa.text(
        "UPDATE portfolios SET replan_from = :since WHERE number = :portfolio "
        "AND (replan_from IS NULL OR replan_from > :since)"
    )
    day = sa.bindparam("since", since, sa.Date())
    op.execute(earlier.bindparams(day, portfolio=portfolio))


def _keep_seen_exceptions() -> None:
    """Mark as seen the exceptions that were dismissed, or that were never news."""
    cases = _query(
        "SELECT c.portfolio, c.date, c.changed_at, p.revision FROM cases c "
        "JOIN portfolios p ON p.number = c.portfolio WHERE c.dismissed OR c.is_history",
        date=sa.Date(),
        changed_at=MOMENT,
    )
    marks = [
        {
            "portfolio": case.portfolio,
            "date": case.date,
            "figures": _figures(case.portfolio, case.date, case.revision),
            "at": case.changed_at,
        }
        for case in cases
    ]
    _insert("seen_exceptions", marks)


def _keep_alerts() -> None:
    """Turn each alert into the fact behind it. Those that were seen have no row."""
    op.execute(
        "INSERT INTO verdict_changes (portfolio, period, measure, was, now, at) "
        "SELECT portfolio, period, kind, was, now, at FROM alerts "
        "WHERE kind <> 'corrected'"
    )
    alerts = _query(
        "SELECT portfolio, period, was, now, at FROM alerts WHERE kind = 'corrected'",
        at=MOMENT,
    )
    corrections = []
    for portfolio, period, was, now, at in alerts:
        states: dict[str, Any] = {
            "before": {"statistical_light": was},
            "after": {"statistical_light": now},
        }
        if was == "alarm":
            states = {"before": {"watch_alarm": True}, "after": {"watch_alarm": False}}
        corrections.append(
            {"portfolio": portfolio, "period": period, "at": at} | states
        )
    _insert("corrections", corrections)


def _list_unlisted_portfolios() -> None:
    """Put on the worklist what is bad about the portfolios that never had one."""
    for measure, value, is_bad in (
        ("regulatory_light", "s.regulatory", "s.regulatory IN ('amber', 'red')"),
        ("statistical_light", "s.statistical", "s.statistical IN ('amber', 'red')"),
        ("eligibility", "s.eligibility", "s.eligibility = 'ineligible'"),
        ("watch", "'on'", "s.alarm"),
        ("doubt", "'on'", "s.doubted"),
    ):
        op.execute(
            "INSERT INTO verdict_changes (portfolio, period, measure, now, at) "
            f"SELECT s.portfolio, s.period, '{measure}', {value}, r.finished_at "
            "FROM standings s JOIN runs r ON r.number = s.shown "
            "JOIN portfolios p ON p.number = s.portfolio "
            f"WHERE p.cases_basis IS NULL AND s.period = 'latest' AND {is_bad}"
        )


def _keep_attribution_doubts() -> None:
    """Turn each unacknowledged change to risk-theoretical P&L into a correction.

    Its verdicts are run again, so that they lose the doubt that this one replaces.
    """
    changed = _query(
        "SELECT a.portfolio, a.date, a.revision, r.submission, r.at FROM amendments a "
        "JOIN revisions r ON r.portfolio = a.portfolio AND r.revision = a.revision "
        "WHERE CAST(a.losses AS TEXT) LIKE '%theoretical%' ORDER BY a.revision",
        date=sa.Date(),
        at=MOMENT,
    )
    newest = {(row.portfolio, row.date): row for row in changed}
    corrections = {}
    for portfolio in {row.portfolio for row in changed}:
        periods = _query(
            "SELECT s.period, r.inputs FROM standings s "
            f"JOIN runs r ON r.number = s.wanted WHERE s.portfolio = {portfolio:d}",
            inputs=Packed(),
        )
        days = []
        for period, inputs in periods:
            for day in (inputs.get("law") or inputs).get("attribution_amended", ()):
                row = newest[portfolio, date.fromisoformat(day)]
                days.append(row.date)
                corrections[portfolio, period, row.submission] = {
                    "portfolio": portfolio,
                    "period": period,
                    "submission": row.submission,
                    "before": {},
                    "after": {},
                    "at": row.at,
                }
        if days:
            _plan_again(portfolio, min(days))
    _insert("corrections", list(corrections.values()))


def _is_sqlite() -> bool:
    return op.get_bind().dialect.name == "sqlite"


def _refuse_changes(table: str, key: str) -> None:
    """Add the triggers that make a table append-only."""
    if not _is_sqlite():
        op.execute(
            f"CREATE TRIGGER {table}_no_change "
            f"BEFORE UPDATE OR DELETE OR TRUNCATE ON {table} "
            "FOR EACH STATEMENT EXECUTE FUNCTION refuse_change()"
        )
        return
    _sqlite_trigger(table, "update", "update")
    _sqlite_trigger(table, "delete", "delete")
    exists = f"WHEN EXISTS (SELECT 1 FROM {table} WHERE {key} = NEW.{key})"
    _sqlite_trigger(table, "replace", "insert", exists)


def _sqlite_trigger(table: str, name: str, event: str, when: str = "") -> None:
    """Add a trigger that aborts the statement `event` on an append-only table."""
    op.execute(
        f"CREATE TRIGGER {table}_no_{name} BEFORE {event} ON {table} {when} "
        f"BEGIN SELECT RAISE(ABORT, '{table} is append-only'); END"
    )


def _drop_caches() -> None:
    """Drop the tables and columns that the derived tables replace."""
    op.drop_table("cases")
    op.drop_table("alerts")
    op.drop_index("ix_portfolios_unindexed", "portfolios")
    for name in INDEXED_CACHES:
        op.drop_index(f"ix_portfolios_{name}", "portfolios")
    for name in (*INDEXED_CACHES, *OTHER_CACHES):
        op.drop_column("portfolios", name)
    op.drop_column("standings", "multiplier")


def _create_derived_tables() -> None:
    of_portfolio = {"portfolio": "portfolios.number"}
    _create(
        "summaries",
        ["portfolio"],
        of_portfolio,
        _required("portfolio", SERIAL),
        sa.Column("first_date", sa.Date()),
        sa.Column("last_date", sa.Date()),
        sa.Column("sent_until", sa.Date()),
        _required("is_late", sa.Boolean()),
        _required("calendar", sa.Text()),
        sa.Column("in_force", sa.JSON()),
        _required("reported_days", sa.LargeBinary()),
        sa.Column("missing_days", sa.JSON()),
    )
    _create(
        "cases",
        ["portfolio", "date"],
        of_portfolio,
        _required("portfolio", SERIAL),
        _required("date", sa.Date()),
        _required("entry", sa.JSON()),
        _required("seen", sa.Boolean()),
        _required("is_pending", sa.Boolean()),
        _required("status", sa.Text()),
        sa.Column("cause", sa.Text()),
        _required("explanation_owed", sa.Boolean()),
        sa.Column("deadline", sa.Date()),
        _required("is_loss", sa.Boolean()),
        sa.Column("multiple", sa.Double()),
        _required("removed", sa.Boolean()),
    )
    _index("cases", "date", "portfolio")
    _index("cases", "is_pending")
    _create(
        "work_items",
        ["portfolio", "kind", "fact"],
        of_portfolio,
        _required("portfolio", SERIAL),
        _required("kind", sa.Text()),
        _required("fact", SERIAL),
        _required("period", sa.Text()),
        _required("at", MOMENT),
        sa.Column("was", sa.Text()),
        sa.Column("now", sa.Text()),
        sa.Column("submission", sa.Text()),
        sa.Column("before", sa.JSON()),
        sa.Column("after", sa.JSON()),
    )
