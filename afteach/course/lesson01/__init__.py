"""Lesson 01: The ECG model and average beat subtraction.

Its tasks, questions, figures and stored results.
"""
