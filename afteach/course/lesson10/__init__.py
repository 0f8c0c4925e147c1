"""Lesson 10: Is it true?

Its tasks, questions, figures and stored results.
"""
