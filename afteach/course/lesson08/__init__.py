"""Lesson 08: Your own recording, your own method.

Its tasks, questions, figures and stored results.
"""
