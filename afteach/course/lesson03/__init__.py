"""Lesson 03: The echo state network.

Its tasks, questions, figures and stored results.
"""
