"""Recompute docs/validation.md from every module in published/. Exits 1 if a target is missed.

Each module's docstring is its section: a title line, then any remarks. Its `rows()` returns dicts
with the keys of COLUMNS; a value that does not apply, `met` included, is None.
"""

import inspect
import runpy
import sys
from numbers import Real
from pathlib import Path

HERE = Path(__file__).resolve().parent
COLUMNS = ("case", "quantity", "published", "ours", "floor", "target", "met", "note")
OPENING = """# Validation

Each published result beside ours. The floor is the least ΔV that any controller can spend on that
move. `python benchmarks/validation.py` writes this page; no figure is a timing.
"""


def cell(row: dict, column: str) -> str:
    """Return one value as table text."""
    value = row[column]
    if value is None:
        return ""
    if column == "met":
        return "yes" if value else "**no**"
    return f"{value:.6g}" if isinstance(value, Real) else str(value).replace("|", "\\|")


def section(docstring: str, rows: list[dict]) -> str:
    """Return a paper's heading, remarks and table."""
    title, _, remarks = inspect.cleandoc(docstring).partition("\n")
    lines = [[column.capitalize() for column in COLUMNS], ["---"] * len(COLUMNS)]
    lines += [[cell(row, column) for column in COLUMNS] for row in rows]
    table = "\n".join(f"| {' | '.join(line)} |" for line in lines)
    return "\n\n".join(filter(None, [f"## {title.rstrip('.')}", remarks.strip(), table])) + "\n"


def main(papers: Path = HERE / "published", page: Path = HERE.parent / "docs/validation.md") -> int:
    """Print and write the page, and return the exit status."""
    sections, missed = [], False
    for path in sorted(papers.glob("[!_]*.py")):
        module = runpy.run_path(str(path))
        rows = module["rows"]()
        missed |= any(row["met"] is not None and not row["met"] for row in rows)
        sections.append(section(module["__doc__"], rows))
        print(sections[-1], flush=True)
    page.write_text("\n".join([OPENING, *sections]), encoding="utf-8")
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
