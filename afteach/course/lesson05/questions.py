"""The questions of lesson 05. They stand here so that no cell shows an answer."""

from afteach.course.predictions import Prediction

QUESTIONS = [
    Prediction(
        "5.angle",
        "The two sources are uncorrelated. After whitening, their lines will be…",
        {
            "42° apart, as now": (
                "A rotation keeps angles, but whitening stretches one axis more than the other, "
                "and that changes them."
            ),
            "on top of each other": (
                "Then one source would be lost. A stretch can be undone, so it loses nothing."
            ),
            "at right angles": (
                "In a white cloud, the signals along two directions are uncorrelated exactly "
                "when the directions are at right angles."
            ),
        },
        right="at right angles",
        notice="That is why we whiten. Four unknown numbers in A shrink to one unknown angle.",
    ),
    Prediction(
        "5.huge_rate",
        "In lesson 02, too large a learning rate made LMS blow up. With a rate of 100, this "
        "climb will…",
        {
            "get to the top faster, and stay there": (
                "The step is scaled back to length 1, so nothing can blow up. The old w is "
                "merely drowned out, and the new w is the direction of the gradient."
            ),
            "jump back and forth over the top": (
                "That happens in a bowl, where a long step lands on the far side. Here the "
                "length of the step is thrown away, and only its direction counts."
            ),
            "blow up": "It cannot: w is scaled back to length 1 after every step.",
        },
        right="get to the top faster, and stay there",
        notice="Try it below. From a rate of about 1 upwards, the rate no longer matters.",
    ),
    Prediction(
        "5.plain_ica",
        "Started from V1, FastICA will settle on…",
        {
            "the f-waves": (
                "They are the nearest thing to a Gaussian in this ECG, apart from noise. We "
                "asked for the opposite."
            ),
            "noise": "Noise is close to Gaussian, so nothing pulls towards it.",
            "beats": "We ask for the least Gaussian signal, and nothing is spikier than a beat.",
        },
        right="beats",
        notice=(
            "With two leads the f-waves were whatever lay at right angles to the beats. With "
            "more leads, that leaves many directions."
        ),
    ),
    Prediction(
        "5.fan",
        "Back to two leads. As w turns, the fan of arrows will close to a line…",
        {
            "only at the beats": (
                "That would be so if it needed spikes, as kurtosis does. It needs only that the "
                "sources have different rhythms."
            ),
            "at the beats and at the f-waves": (
                "Each is one pure source. How Gaussian it is plays no part."
            ),
            "only at the f-waves": (
                "The beats are a pure source too. Their arrows shrink quickly with the lag, but "
                "along one line."
            ),
        },
        right="at the beats and at the f-waves",
        notice=(
            "At 90° the arrows point both ways: half an f-wave later, the signal is its own "
            "negative."
        ),
    ),
    Prediction(
        "5.wrong_centre",
        "If we promise f-waves at 3 Hz, the source will be…",
        {
            "the f-waves all the same": (
                "They have next to no power at 3 Hz, so the prior leads away from them."
            ),
            "made of T waves and wide beats": (
                "Those have their power there, and the method returns whatever fills the band best."
            ),
            "zero, or an error message": (
                "Every direction gives a source of power 1, and one of them is always the best. "
                "There is always an answer."
            ),
        },
        right="made of T waves and wide beats",
        notice=(
            "The fit to millivolts may make a wrong source small, but the kurtosis and the "
            "spectrum give it away. Always look at them."
        ),
    ),
    Prediction(
        "5.alike",
        "When all the beats are alike, which has the higher mean r over 20 patients?",
        {
            "cFastICA, which has twelve leads": (
                "In most patients it is a little better. But in a few it fails badly, and they "
                "pull the mean down."
            ),
            "plain ABS, on one lead": (
                "A dozen like beats make a fair template every time. cFastICA is often better, "
                "but now and then far worse."
            ),
        },
        right="plain ABS, on one lead",
        notice=(
            "Compare the means with the medians. A single patient, well chosen, could have "
            "proved either method the winner."
        ),
    ),
    Prediction(
        "5.ica_term",
        "On the real records, how like the output of the prior alone is that of cFastICA at the "
        "chapter's λ = 4?",
        {
            "unrelated, r about 0.2": "That is ICA alone, with λ = 0.",
            "similar, r about 0.8": (
                "A fair guess for a sum of two terms. But they are far from equal in size."
            ),
            "nearly the same, r above 0.99": (
                "Near the f-waves, which are almost Gaussian, the pull is almost zero. We "
                "subtracted the Gaussian part ourselves."
            ),
        },
        right="nearly the same, r above 0.99",
        notice="When a method has two parts, run each alone before you give either the credit.",
    ),
]
