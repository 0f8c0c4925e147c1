"""Build tasks: the steps of each method, which the student writes.

A task is the package's own version of a step, declared with `@task`. An answer is right if it
gives what that version gives on the task's cases. A lesson's are in `lessonNN/tasks.py`.
"""

from afteach.course.tasks.checking import check, judge
from afteach.course.tasks.declaration import Task, described, task, tasks
from afteach.course.tasks.draw import curves
from afteach.course.tasks.verdict import Mistake, expect

__all__ = ["Mistake", "Task", "check", "curves", "described", "expect", "judge", "task", "tasks"]
