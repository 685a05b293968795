"""Writing files. Every command saves its results with `write_outputs`; docs/files.md states the policy.

- `policy` decides which files may be replaced, and writes them.
- `record` keeps the list, in each output folder, of the files that metrebench wrote there.
- `naming` gives each input file a name for its outputs that stays the same from one command to the next.
- `legacy` recognises the outputs of releases that kept no such list.
- `atomic` writes a file whole or not at all.
- `cells` keeps a spreadsheet from running the text of a CSV cell as a formula.
"""

from metrebench.files.atomic import Content, readable, require_writable, write_files
from metrebench.files.cells import guard_cell, unguard_cell
from metrebench.files.naming import output_stems
from metrebench.files.policy import WritePolicy, check_outputs, protected_outputs, write_outputs
from metrebench.files.record import RECORD_NAME, is_unedited, recorded_names

__all__ = [
    "RECORD_NAME",
    "Content",
    "WritePolicy",
    "check_outputs",
    "guard_cell",
    "is_unedited",
    "output_stems",
    "protected_outputs",
    "readable",
    "recorded_names",
    "require_writable",
    "unguard_cell",
    "write_files",
    "write_outputs",
]
