"""The pages of results. Each module's ``blocks`` yields Markdown from what the ledger holds."""

from pathlib import Path
from types import ModuleType

from ..ledger import Ledger
from ..plan import Plan
from . import accuracy, general, lasso, scaling

__all__ = ["accuracy", "general", "lasso", "scaling", "write"]


def write(page: ModuleType, plan: Plan, ledger: Ledger) -> Path:
    """Write one page, and its pictures, to the run's folder."""
    path = plan.folder / f"{page.__name__.rpartition('.')[2]}.md"
    path.write_text("\n\n".join(page.blocks(plan, ledger)) + "\n", encoding="utf-8")
    return path
