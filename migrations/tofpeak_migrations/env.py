"""Alembic runs this file, with the connection that `configure` gave it."""

from typing import Any, Literal

from alembic import context
from sqlalchemy import TypeDecorator

from tofpeak_store.tables import Base


def _render_plain_type(kind: str, item: Any, _context: Any) -> str | Literal[False]:
    """A migration names SQL types only, so that it outlives changes to the store's own."""
    if kind == "type" and isinstance(item, TypeDecorator):
        return f"sa.{item.impl_instance!r}"
    return False


context.configure(
    connection=context.config.attributes["connection"],
    target_metadata=Base.metadata,
    render_item=_render_plain_type,
    render_as_batch=True,  # SQLite alters a table by copying it
)
with context.begin_transaction():
    context.run_migrations()
