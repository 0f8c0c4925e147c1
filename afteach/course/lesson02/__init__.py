"""Lesson 02: The event synchronous adaptive filter.

Its tasks, questions, figures and stored results.
"""
