"""The questions of lesson 08. They stand here so that no cell shows an answer."""

from afteach.course.predictions import Prediction

QUESTIONS = [
    Prediction(
        "8.period",
        "Which gives the true time between two samples?",
        {
            "the mean step": (
                "It averages the rounding away, but the two long steps are in it, and they stand "
                "for rows that are not there."
            ),
            "the median step": (
                "It ignores the long steps, but it is one of the rounded ones: exactly 3 ms, "
                "although some steps are 2."
            ),
            "neither": "The mean is spoilt by the lost rows, and the median by the rounding.",
        },
        right="neither",
        notice="Each cures the other's fault, so use both.",
    ),
    Prediction(
        "8.wrong_rate",
        "You assume 250 Hz, a common rate, where it is 360. What do you get?",
        {
            "an ECG that is plainly wrong": (
                "Every wave keeps its shape, and only lasts longer. People do have slow hearts."
            ),
            "believable f-waves near 5 Hz": (
                "Every frequency is multiplied by 250 / 360, and 5 Hz is as common in AF as 7."
            ),
            "believable f-waves near 10 Hz": (
                "The other way round: the same samples are spread over more seconds, so "
                "everything is slower."
            ),
        },
        right="believable f-waves near 5 Hz",
        notice=(
            "Physiology catches only gross errors. Never guess a rate: ask whoever made the file."
        ),
    ),
    Prediction(
        "8.few_neighbours",
        "With few neighbours, the f-waves in the output will be…",
        {
            "whole, since the beat is left out of its own template": (
                "Its own f-waves are left out. But think about why those neighbours were picked."
            ),
            "too small": (
                "Among normal beats, the main difference is the f-waves that ride on them. So "
                "the nearest beats are those with the same f-waves, and we subtract them."
            ),
            "too large": (
                "The neighbours' f-waves would add to the error if they were unrelated to the "
                "beat's. They are not: likeness is how they were picked."
            ),
        },
        right="too small",
        notice="Only a known truth can show this. Measure it next.",
    ),
    Prediction(
        "8.refusal",
        "Suppose that the contest simply left refused recordings out. How could you win it?",
        {
            "only with a better method": (
                "That is what a contest should demand. But here you would choose your own exam "
                "questions."
            ),
            "by refusing all but the easiest recordings": (
                "Borrow the best method, raise an error on everything hard, and you beat the "
                "very method that you borrowed."
            ),
            "by answering zeros when in doubt": (
                "That scores 1 on those recordings, which cannot lift you above a method that "
                "does better than silence."
            ),
        },
        right="by refusing all but the easiest recordings",
        notice=(
            "Papers do this without meaning to, when they exclude the recordings on which their "
            "method failed. A refusal tells the user nothing, so score it as an answer of all "
            "zeros."
        ),
    ),
]
