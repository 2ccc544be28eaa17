"""Draft the next migration from the store's tables: `python -m tofpeak_migrations "Summary."`"""

import sys
from pathlib import Path

from alembic import command

from tofpeak_migrations import configure
from tofpeak_store.database import Database

number = len(list(Path(__file__).with_name("versions").glob("[0-9]*.py"))) + 1
with Database("sqlite://").writing() as session:
    config = configure(session.connection())
    command.upgrade(config, "head")
    command.revision(config, sys.argv[1], autogenerate=True, rev_id=f"{number:04}")
