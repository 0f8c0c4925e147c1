"""Lesson 00: Start here.

Its tasks, questions, figures and stored results.
"""
