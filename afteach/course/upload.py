"""The upload button, under the name by which lesson 08 and the students' copies of it import it."""

from afteach.course.lesson08.upload import PRACTICE, upload_button

__all__ = ["PRACTICE", "upload_button"]
