"""Large documents become bytes, so that new ones can be packed. On SQLite, REPLACE cannot rewrite history.

Documents that are stored already stay plain JSON.
"""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"

PACKED = {"computations": ["results"], "runs": ["inputs", "verdict"], "submissions": ["receipt"]}
APPEND_ONLY = (
    *("amendments", "computations", "days", "events"),
    *("exception_notes", "originals", "policies", "revisions"),
)


def upgrade() -> None:
    if op.get_bind().dialect.name == "sqlite":
        for table in APPEND_ONLY:
            _refuse_replacing(table)
        return
    for table, columns in PACKED.items():
        changes = (f"ALTER {name} TYPE bytea USING convert_to({name}::text, 'UTF8')" for name in columns)
        op.execute(f"ALTER TABLE {table} {', '.join(changes)}")


def _refuse_replacing(table: str) -> None:
    """REPLACE fires no delete trigger. Two workers may store the same results, and then the first stand."""
    key = sa.inspect(op.get_bind()).get_pk_constraint(table)["constrained_columns"]
    same = " AND ".join(f"{name} = NEW.{name}" for name in key)
    how = "IGNORE" if table == "computations" else f"ABORT, '{table} is append-only'"
    op.execute(
        f"CREATE TRIGGER {table}_no_replace BEFORE INSERT ON {table} "
        f"WHEN EXISTS (SELECT 1 FROM {table} WHERE {same}) BEGIN SELECT RAISE({how}); END"
    )
