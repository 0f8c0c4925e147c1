"""Lesson 06: "Pure" against cancelled: checking without a truth.

Its tasks, questions, figures and stored results.
"""
