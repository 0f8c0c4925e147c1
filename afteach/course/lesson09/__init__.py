"""Lesson 09: A whole day.

Its tasks, questions, figures and stored results.
"""
