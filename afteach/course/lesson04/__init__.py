"""Lesson 04: Cancelling ectopic beats with the SVD.

Its tasks, questions, figures and stored results.
"""
