"""The questions of lesson 00. They stand here so that no cell shows an answer."""

from afteach.course.predictions import Prediction

QUESTIONS = [
    Prediction(
        "0.shadow",
        "At the peak of the QRS the arrow is long, and points to the patient's left and a little "
        "to the back. Lead V1 looks the other way: to the front and a little to the right. What "
        "does V1 record?",
        {
            "a tall upward peak": (
                "That is what a lead records when the arrow points along it, as V6 does on the "
                "left of the chest."
            ),
            "almost nothing": "A lead is blind only to an arrow at right angles to it.",
            "a downward peak": (
                "The shadow falls on the negative side of the line. One and the same event "
                "points up in one lead, and down in another."
            ),
        },
        right="a downward peak",
        notice=(
            "The figure starts in the P wave: the atria have little muscle, so their arrow is "
            "tiny. Drag *time* on, slowly from −40 to 40 ms, and watch the thick shadows draw "
            "the three leads. The grey loop is the path of the arrow's tip."
        ),
    ),
    Prediction(
        "0.filter",
        "The f-waves are at 6 Hz. You keep only a narrow band around that. What comes out?",
        {
            "the f-waves, nearly clean": (
                "The beats *repeat* about once a second, but that is not where their power lies. "
                "A QRS is short, so its spectrum is wide."
            ),
            "a ripple at 6 Hz that comes mostly from the beats": (
                "The spectrum of a QRS covers that of the f-waves. A narrow filter *rings* at "
                "every beat, and the ringing looks just like f-waves."
            ),
            "the beats, as sharp as before": (
                "A sharp spike needs a wide band. What gets through a narrow one is spread out "
                "in time."
            ),
        },
        right="a ripple at 6 Hz that comes mostly from the beats",
        notice=(
            "Move both edges below. No band brings the correlation near 1. The narrowest gives "
            "the most convincing ripple, and still the wrong one: a plausible picture proves "
            "nothing."
        ),
    ),
    Prediction(
        "0.trust",
        "A new method turns a real ECG into a clean ripple at 6 Hz, with one sharp peak in its "
        "spectrum. Has it found the f-waves?",
        {
            "yes: that is what f-waves look like": (
                "So did the output of your narrow filter, which came mostly from the beats."
            ),
            "no: real f-waves are never that clean": (
                "Some are. The picture cannot convict the method any more than it can acquit it."
            ),
            "the picture cannot tell": (
                "A narrow filter makes such a ripple out of any ECG. That is why we test on "
                "known f-waves first, and why lesson 06 asks how to check a method without them."
            ),
        },
        right="the picture cannot tell",
    ),
]
