"""The questions of lesson 01. They stand here so that no cell shows an answer."""

from afteach.course.predictions import Prediction

QUESTIONS = [
    Prediction(
        "1.tq",
        "Why not just look at the TQ intervals? What becomes of them when the heart rate "
        "doubles, from 60 to 120 per minute?",
        {
            "they stay about half of the time": (
                "That needs the QRST to shrink in step with the RR interval. A real one shortens "
                "far less, and this one not at all."
            ),
            "they all but vanish": (
                "The QRST takes nearly the same time at any rate, so the TQ interval pays for "
                "the faster beat."
            ),
            "they get longer": (
                "There are more of them, but each is what an RR interval has left after its QRST."
            ),
        },
        right="they all but vanish",
        notice=(
            "Raise the rate below. Untreated AF is often faster than 100 per minute, so we "
            "cannot just look between the beats. We have to remove them."
        ),
    ),
    Prediction(
        "1.leak",
        "The f-waves have an RMS of 50 µV. Averaging 4 beats leaves a leak of about 25 µV. How "
        "many beats bring it down to half of that?",
        {
            "8": (
                "The leak would have to fall as 1/M. But the *sum* of M unrelated waves grows, "
                "as √M, so their mean falls more slowly."
            ),
            "16": (
                "The powers of unrelated waves add. Their sum grows as √M, and their mean falls "
                "as 1/√M: four times the beats for half the leak."
            ),
            "it depends on luck, so there is no rule": (
                "For one patient luck does matter a great deal. Over many patients there is a rule."
            ),
        },
        right="16",
        notice=(
            "Move *patient* below. One patient's curve wanders, and may even rise with more "
            "beats. The law is about the RMS over many patients, and the shaded band shows how "
            "far one may stray from it."
        ),
    ),
    Prediction(
        "1.shift",
        "A beat lasts 500 ms, and its QRS is 1000 µV deep. You subtract a perfect template just "
        "4 ms late. How large is the worst residue, beside f-waves that swing by about ±70 µV?",
        {
            "about 8 µV: it is lost in the f-waves": (
                "That is 4/500 of the QRS. But what counts is how far the beat moves in 4 ms, "
                "and the QRS is steep."
            ),
            "about 200 µV: it towers over them": (
                "A shift τ leaves h(t) − h(t − τ) ≈ τ h′(t), the *slope* of the beat. In the QRS "
                "that is some 50 µV per ms."
            ),
            "about 1000 µV: the whole QRS is left": (
                "That takes a shift as long as the QRS is wide. At 4 ms the two still mostly "
                "overlap."
            ),
        },
        right="about 200 µV: it towers over them",
        notice=(
            "The residue below is a spike up and a spike down: the derivative of a QRS. The slow "
            "T wave hardly minds. Find the largest shift that stays inside the band."
        ),
    ),
    Prediction(
        "1.gain",
        "Which of the two changes can the right gain undo?",
        {
            "both": (
                "A turn does change the length of the shadow. But the arrow points another way "
                "at each moment, so some parts of the beat grow while others shrink."
            ),
            "only the change of size": (
                "A gain stretches all of the beat alike. A turn changes its *shape*, and one "
                "number cannot follow that."
            ),
            "neither": "If a beat is 1.2 times the template, a gain of 1.2 leaves nothing at all.",
        },
        right="only the change of size",
        notice=(
            "Below, move the gain until the residue is gone. Then turn the heart by 10 degrees, "
            "and try again. What a turn takes from one lead shows up in another, which is the "
            "idea of lesson 03."
        ),
    ),
    Prediction(
        "1.flutter",
        "What does ABS do to the atrial waves of flutter?",
        {
            "it recovers them better than f-waves, since they are regular": (
                "ABS does not care whether the atrial waves are regular. It needs them to differ "
                "from beat to beat."
            ),
            "it leaves large spikes at the beats": (
                "The beats are alike, so they cancel well. The trouble is in what else the "
                "template holds."
            ),
            "it erases them around every beat": (
                "They are locked to the beats, so they survive averaging, become part of the "
                "template, and are subtracted. The output looks clean, and is wrong."
            ),
        },
        right="it erases them around every beat",
        notice=(
            "Choose *flutter* below. Then look at the ectopics, which do double harm: each "
            "leaves a huge residue, and together they distort the mean, which spoils the normal "
            "beats too. The *median* of the beats cures the second harm, but not the first."
        ),
    ),
    Prediction(
        "1.short",
        "A clinic's ECG lasts 10 seconds, and holds about 12 beats. They are all alike, and "
        "perfectly aligned. How large is the leak, as a share of the f-waves' RMS?",
        {
            "nothing": (
                "The beats cancel perfectly. But the template also holds the mean of 12 "
                "stretches of f-waves, and that is not zero."
            ),
            "about 8%": "That is 1/12, the share of their *power*. The RMS is its root.",
            "about 30%": (
                "1/√12 = 0.29. A short recording is a hard case for any template, and lesson 05 "
                "does without one."
            ),
        },
        right="about 30%",
    ),
    Prediction(
        "1.sinus",
        "You run ABS on sinus rhythm, with a window that starts early enough to hold the P wave. "
        "What becomes of the P waves?",
        {
            "they are removed with the beats": (
                "Each comes at a fixed time before its QRS, so it is part of the template. ABS "
                "separates what is locked to the beats from what is not. It knows nothing of "
                "atria."
            ),
            "they are kept, since they are atrial": (
                "ABS cannot know where a wave comes from. Ask whether it survives averaging."
            ),
            "they shrink as 1/√M": (
                "That holds for waves that differ from beat to beat, and it is their share in "
                "the *template* that shrinks."
            ),
        },
        right="they are removed with the beats",
    ),
]
