"""The questions of lesson 04. They stand here so that no cell shows an answer."""

from afteach.course.predictions import Prediction

QUESTIONS = [
    Prediction(
        "4.jump",
        "Halfway through, an electrode is moved, and from then on every beat is three times as "
        "large. What does the rule do with the normal beats?",
        {
            "it flags about five, and then adapts": (
                "It would, if those five entered the register. But it has just called them ectopic."
            ),
            "it flags them for good": (
                "A beat must be judged normal to enter the register, and now none is. The limit "
                "never moves again."
            ),
            "nothing: the rule is relative": (
                "Relative to the last five normal beats, which are all from before the change."
            ),
        },
        right="it flags them for good",
        notice=(
            "Below, the beats grow slowly, and the limit follows. Tick *sudden*. Then set the "
            "growth to 1, and lower the threshold to 1.1. Now only the smaller beats enter the "
            "register, which lowers the limit further. A rule that learns from its own verdicts "
            "can trap itself."
        ),
    ),
    Prediction(
        "4.two_foci",
        "Half of the beats now come from a second focus, with an upright T wave. They form a "
        "second arm of the cloud. Where does the best line go?",
        {
            "along one of the arms": (
                "Then the other arm would be very far away, and distances count squared."
            ),
            "between the arms": (
                "Least squares prefers two middling misses to one large one. The template is a "
                "shape that no beat has."
            ),
            "nowhere: all angles are equally bad": (
                "Only if the arms were equally long and at right angles. These have their R wave "
                "in common."
            ),
        },
        right="between the arms",
        notice=(
            "Find the best angle, and compare what is left with the figure above. No line will "
            "do. This is what went wrong at the top of the page. The cure is to pick out one arm "
            "*before* fitting a line."
        ),
    ),
    Prediction(
        "4.second",
        "The first direction of 15 look-alikes will be the shape of their focus. What will the "
        "next few directions look like?",
        {
            "the other two foci": "Those were left out when we chose the look-alikes.",
            "white noise": (
                "There is a little of that, but something much larger differs from beat to beat."
            ),
            "mostly ripples, like f-waves": (
                "As in the plane: once the shape is gone, what sticks out sideways is mostly the "
                "f-waves."
            ),
        },
        right="mostly ripples, like f-waves",
        notice=(
            "The later directions mix the ripples with small changes in the beat's shape. "
            "Remember the ripples: they come back in section 5."
        ),
    ),
    Prediction(
        "4.rank",
        "You raise the rank from 1 to 15, of the 141 directions that there are. RER soars. What "
        "share of the f-waves is kept?",
        {
            "nearly all: the template is made of other beats": (
                "Their f-waves are other stretches of the same rhythm. A few shifted ripples can "
                "be combined into any other."
            ),
            "about 90%: only 15 of 141 directions are gone": (
                "That would hold for white noise, which spreads evenly over all directions. "
                "F-waves lie in a narrow band."
            ),
            "next to nothing": (
                "Half a second of f-waves fills only a few directions, and the look-alikes' "
                "ripples supply just those."
            ),
        },
        right="next to nothing",
        notice=(
            "The orange trace flattens as RER climbs. A perfect canceller has a finite RER, "
            "because the f-waves are meant to stay. Then go back to rank 1, and try 2 "
            "look-alikes, and 40."
        ),
    ),
]
