"""The questions of lesson 06. They stand here so that no cell shows an answer."""

from afteach.course.predictions import Prediction

QUESTIONS = [
    Prediction(
        "6.padding",
        "A pause of 1.5 s holds two steady waves, at 5.8 and 6.2 Hz. How much padding does it "
        "take to see two peaks?",
        {
            "1 s, for a point every 0.4 Hz": (
                "That puts points near both frequencies. But they lie on one broad hump."
            ),
            "about 20 s, for a point every 0.05 Hz": (
                "That draws the hump beautifully. Zeros hold no news about the signal."
            ),
            "no amount is enough": (
                "Padding draws the same curve through more points. The **resolution**, the "
                "smallest gap at which two peaks come apart, is about 1 / length, and only more "
                "signal improves it."
            ),
        },
        right="no amount is enough",
        notice=(
            "Add zeros below: that helps to locate the top of *one* peak. Then keep them, and "
            "lengthen the pause until the two part."
        ),
    ),
    Prediction(
        "6.perfect",
        "A perfect method returns exactly the true f-waves. In AF whose rate wanders, does it "
        "pass the test with no difference between pure and cancelled?",
        {
            "yes: that is what perfect means": (
                "It is perfect on the neighbours. But it is compared with the pause, which is "
                "another moment."
            ),
            "no: the AF itself differs between the segments": (
                "The test assumes that the AF is the same in the pause as beside it. Whatever it "
                "changes by is charged to the method."
            ),
            "no: the pause is too short to have a peak": (
                "One steady tone can be located well even in a short pause."
            ),
        },
        right="no: the AF itself differs between the segments",
        notice=(
            "Choose *perfect* below, and go through some patients. Then set the SD to 0. Last, "
            "choose *none*: without cancellation the peaks belong to the beats. A test that "
            "nothing could fail would be no test."
        ),
    ),
    Prediction(
        "6.tenth",
        "A faulty method returns the right waves, but upside down and a tenth of their size. How "
        "many of the five indices change?",
        {
            "none": (
                "A power spectrum ignores the sign. And each index is a position on the "
                "frequency axis or a ratio of powers, so the size drops out."
            ),
            "one: the share in 4–9 Hz": (
                "The power in the band falls a hundredfold, but so does the total by which it is "
                "divided."
            ),
            "all five": "Scaling lowers the whole spectrum alike. No peak moves.",
        },
        right="none",
        notice="The table has a sixth column, which is ours. It is the only one that notices.",
    ),
    Prediction(
        "6.locked",
        "Could a real method lose the f-waves? They are steady at 6 Hz, and the "
        "pacemaker fires exactly 60 times a minute. What does the median beat leave?",
        {
            "the f-waves, as always": (
                "A template spares only what differs from beat to beat. Count the f-waves in one "
                "cycle."
            ),
            "only a small part of them": (
                "Exactly six waves fit in each cycle, so they are alike under every beat. They "
                "enter the template, and are subtracted with it. Only their changes in size are "
                "left."
            ),
            "f-waves of twice the size": (
                "The template holds them in step with the ECG, so subtracting cancels them."
            ),
        },
        right="only a small part of them",
        notice=(
            "The remainder looks clean, and only the pause shows that the signal has gone. Move "
            "the rate a little, and watch your ratio. Which other rate is blind?"
        ),
    ),
    Prediction(
        "6.r_squared",
        "Two studies test the same method, with the same errors. In one the patients' rates span "
        "1 Hz, and in the other 5 Hz. What differs?",
        {
            "R² is higher in the second, and the limits are the same": (
                "R² compares the errors with the spread of the patients. It can be raised by "
                "recruiting, without touching the method."
            ),
            "the limits are wider in the second, and R² is the same": (
                "The limits depend only on the differences, and those have not changed."
            ),
            "nothing: it is the same method": (
                "So it should be, and for the limits it is. R² also depends on the patients."
            ),
        },
        right="R² is higher in the second, and the limits are the same",
        notice=(
            "Move the range below. Then raise the slope, for a method that exaggerates: R² gets "
            "*better* while the readings drift apart. It asks for a line, not for the diagonal."
        ),
    ),
    Prediction(
        "6.ended",
        "Is that a pure segment?",
        {
            "yes: it has no beats": (
                "It has no f-waves either. Compare the line in the pause with that between the "
                "beats before it."
            ),
            "no: the f-waves have stopped too": (
                "The AF has ended, and the heart's natural pacemaker takes a few seconds to "
                "wake. A program that only looked for long intervals would compare f-waves with "
                "silence."
            ),
            "no: it is too short": "It is as long as the paper's, which last 1.8 to 4.5 s.",
        },
        right="no: the f-waves have stopped too",
    ),
    Prediction(
        "6.odd",
        "Agreement is poor. In two records the pause says about 7 Hz, and the cancelled "
        "neighbours about 3.4 Hz. What is the likeliest cause?",
        {
            "the pauses are too short to measure": (
                "One second blurs a peak by about 1 Hz, not by 3.5. And it is the long "
                "neighbours that give the odd value."
            ),
            "the atria slowed to half their rate": (
                "On both sides of the pause, and in record 221 at pause after pause? And 3.4 Hz "
                "is suspiciously near the edge of our search."
            ),
            "the neighbours' peak is residue, not f-waves": (
                "What is left of wide beats and T waves has its power at low frequencies. If it "
                "outweighs the f-waves, the highest point from 3 to 10 Hz is simply near 3."
            ),
        },
        right="the neighbours' peak is residue, not f-waves",
        notice=(
            "An explanation needs a test. If this one is right, these two have a large size "
            'ratio, and their "peak" will follow the edge of the search when we move it. A true '
            "peak would stay put."
        ),
    ),
    Prediction(
        "6.control",
        "The paper has two **controls**, patients in sinus rhythm, whose pause holds a P wave "
        "about once a second. What does your `peak_frequency` say of such a pause?",
        {
            "about 1 Hz, the sinus rate": (
                "That is the lowest tooth of its spectrum, but the search starts at 3 Hz."
            ),
            "some value from 3 to 10 Hz, as if it were AF": (
                "A repeating pulse has a comb for a spectrum, with teeth at whole multiples of "
                "its rate. Your function picks one. Look at a spectrum before you trust a number "
                "from it."
            ),
            "nothing, since there are no f-waves": (
                "There is always a highest point, and `argmax` always finds it."
            ),
        },
        right="some value from 3 to 10 Hz, as if it were AF",
    ),
    Prediction(
        "6.backwards",
        "A method returns the true f-waves of each neighbour, but played backwards. Which index "
        "catches it?",
        {
            "the size ratio": (
                "The samples are the same in another order, so their RMS is the same."
            ),
            "the mean STFT peak": "The seconds come in reverse order, but their mean is the same.",
            "none of the six": (
                "They see frequency and size, not timing. Only a known truth can check the "
                "waveform, so a method needs both kinds of test."
            ),
        },
        right="none of the six",
    ),
]
