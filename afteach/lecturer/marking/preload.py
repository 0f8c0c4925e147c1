"""Importing this does the slow start once, in the process from which each worker is forked.

A confined worker cannot store the loops that it compiles, so each would compile them again.
"""

from afteach.course import lab, lesson  # noqa: F401
from afteach.course.tasks import tasks

tasks()
lab.compile_loops()
