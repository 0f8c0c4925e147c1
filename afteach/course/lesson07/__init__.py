"""Lesson 07: Beyond the papers.

Its tasks, questions, figures and stored results.
"""
