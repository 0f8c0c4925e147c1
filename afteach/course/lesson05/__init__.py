"""Lesson 05: Constrained ICA: twelve leads, one atrial source.

Its tasks, questions, figures and stored results.
"""
