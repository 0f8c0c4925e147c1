"""The questions of lesson 10. They stand here so that no cell shows an answer."""

from afteach.course.predictions import Prediction

QUESTIONS = [
    Prediction(
        "10.spiky",
        "The atria fire four times a second, and each time give a narrow, spiky wave on the skin. "
        "Where can the highest peak of its spectrum lie?",
        {
            "only at 4 Hz": (
                "That holds for a sine. Any other shape that repeats is a sum of sines at 4, 8, "
                "12 Hz and so on, and nothing makes the first the largest."
            ),
            "at 4 Hz, or at a multiple of it": (
                "A wave that repeats has power only at multiples of its rate. Its shape decides "
                "which of them is highest."
            ),
            "anywhere from 3 to 10 Hz": "Noise could put it anywhere. The wave itself cannot.",
        },
        right="at 4 Hz, or at a multiple of it",
        notice="Raise the overtone past 1. The peak jumps, and the wave repeats as it did.",
    ),
    Prediction(
        "10.threshold",
        "You choose the lowest threshold at which none of these strips gets a wrong answer. What "
        "can you promise of it on new patients?",
        {
            "no wrong answers": (
                "It was put just above the most trusted mistake of these patients. Others may "
                "well hold a mistake that is trusted a little more."
            ),
            "few wrong answers, but no promise of none": (
                "The index carries over, and the luck of where the last mistake fell does not."
            ),
            "as many as with no threshold": (
                "That would be so if the index knew nothing. But noise spreads the power, in any "
                "patient."
            ),
        },
        right="few wrong answers, but no promise of none",
    ),
    Prediction(
        "10.dropped",
        "In a cohort, noise strikes large and small f-waves alike. You drop the doubtful rows. "
        "What happens to the mean size of the true f-waves in those that remain?",
        {
            "nothing: the noise was fair": (
                "The noise was fair, but the verdict depends on the f-waves against the noise. "
                "The same noise spoils small waves and spares large ones."
            ),
            "it rises": "Small f-waves drown first, so the rows that remain have the larger ones.",
            "it falls": (
                "Noise can inflate a measured size, but this is about the true size, and about "
                "who is left."
            ),
        },
        right="it rises",
    ),
    Prediction(
        "10.few",
        "Suppose that we read on in these six patients, until a few hundred strips agree with the "
        "catheter. How many independent tests of 'it works on a new patient' is that?",
        {
            "a few hundred": (
                "Strips of one patient share a heart, a shape of f-wave and a set of electrodes. "
                "If one is doubled, its neighbours are too."
            ),
            "about six": "The patient is the unit. One more with odd waves could move the figure.",
            "none: the catheter sees one place": (
                "That limits how close the two can come, but it is still an independent witness."
            ),
        },
        right="about six",
    ),
]
