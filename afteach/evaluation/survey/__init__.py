"""Many recordings as one `table`: the `rows` of each, and a `journal` from which to resume."""

from afteach.evaluation.survey.table import survey

__all__ = ["survey"]
