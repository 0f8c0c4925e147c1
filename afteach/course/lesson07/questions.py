"""The questions of lesson 07. They stand here so that no cell shows an answer."""

from afteach.course.predictions import Prediction

QUESTIONS = [
    Prediction(
        "7.blend",
        "The f-waves have an SD of 50 µV, and so have the mistakes. The residual is 150 µV. What "
        "is the best guess at the f-wave?",
        {
            "150 µV": (
                "That is ABS, which believes the residual in full. But 150 µV would be a very "
                "rare f-wave."
            ),
            "75 µV": (
                "Two middling values are far likelier than one extreme one. With equal "
                "variances, f-wave and mistake share the blame equally."
            ),
            "0 µV": (
                "That ignores the measurement. It would be right only if the mistakes were huge."
            ),
        },
        right="75 µV",
        notice=(
            "Drag *mistake sd* down, and the posterior moves onto the likelihood: that is ABS. "
            "Drag it up, and it falls back onto the prior: that is all zeros. They are the two "
            "ends of one scale."
        ),
    ),
    Prediction(
        "7.neighbour",
        "The two f-wave samples have a correlation of 0.8. What is the best guess at the smudged "
        "one, a₂?",
        {
            "a little below zero": (
                "That is what equation 1 gives: a small share of −90. But it leaves out what the "
                "clean neighbour says."
            ),
            "zero": (
                "The residual there says almost nothing. But the prior no longer says zero, once "
                "it knows that a₁ is high."
            ),
            "well above zero": (
                "a₁ is surely near 70, and a₂ tends to follow it. The trusted neighbour outvotes "
                "the sample's own residual."
            ),
        },
        right="well above zero",
        notice=(
            "The cross is the residual. The posterior is where the tilted prior and the upright "
            "likelihood overlap. At a correlation of 0 you are back at equation 1. At −0.8, half "
            "a cycle apart, the neighbour pushes the other way."
        ),
    ),
    Prediction(
        "7.gap",
        "In the middle of a gap of 2 s, what does the estimate do?",
        {
            "it goes on waving at full size": (
                "Only if the prior were sure of the phase. After a few cycles a drifting wave "
                "could be up or down."
            ),
            "it fades to zero, and the band opens": (
                "Up and down are equally likely, so their mean is zero. The band says that we do "
                "not know."
            ),
            "it fades to zero, and the band closes": (
                "A mean of zero is not a claim that the waves are zero. Far from any data, the "
                "posterior is the prior."
            ),
        },
        right="it fades to zero, and the band opens",
        notice=(
            "Widen the gap below to 2 s, and watch its middle. Then choose a gap of 0.5 s, a long "
            "memory and a wrong rate. The band is narrow, and misses the truth. A band is only as "
            "honest as its model."
        ),
    ),
    Prediction(
        "7.coverage",
        "We add known f-waves to real beats. How often does the posterior's own 95% band hold "
        "the truth?",
        {
            "95% of the time": (
                "It would if K and D were exactly right. But they were learnt from this very "
                "recording, and the model is a simplification."
            ),
            "less often": (
                "Equation 2 takes K, D and the mean beats for certain. The doubt about them is "
                "missing from the band."
            ),
            "more often": (
                "That needs a model that overrates its own mistakes. Fitting a model to the data "
                "usually does the opposite."
            ),
        },
        right="less often",
    ),
    Prediction(
        "7.hard",
        "Which of these fools bayes completely, without its raising a doubt?",
        {
            "flutter with 4 waves per beat": (
                "Between the T wave and the next QRS, whole waves show on their own. They tell "
                "what lies under the beat."
            ),
            "flutter with 2 waves per beat": (
                "One wave lies under the QRS and one under the T wave, so they may be cancelled. "
                "But bayes can see that, and says so."
            ),
            "a tremor of 5 Hz": (
                "It has a peak in the atrial band and ignores the beats. By everything that the "
                "model knows, it is an f-wave."
            ),
        },
        right="a tremor of 5 Hz",
    ),
    Prediction(
        "7.size",
        "You measure the f-waves' amplitude on the posterior mean of a noisy recording. What do "
        "you get?",
        {
            "too little": (
                "The gain is below 1, so the mean leans towards zero wherever it is unsure. That "
                "is why result.metrics() adds back some of the power that the band says is "
                "missing."
            ),
            "the right value": (
                "The mean has the least error, but that is not the same as the right size. Think "
                "of the middle of a long gap."
            ),
            "too much": (
                "The residual is too large, since it holds the mistakes too. Equation 1 then "
                "shrinks it to less than the f-waves' own size."
            ),
        },
        right="too little",
    ),
    Prediction(
        "7.missed",
        "The detector misses a beat, so a whole QRS stays in the residual. What does your "
        "my_bayes do there?",
        {
            "it bridges the QRS": (
                "It would with a large distrust there. But yours depends only on the place in a "
                "detected beat."
            ),
            "it trusts the QRS, and draws a large false wave": (
                "The samples count as quiet. The package also learns a distrust for each moment, "
                "as in the burst of noise, and so copes better."
            ),
            "it gives zero": (
                "Zero is for a long stretch of high distrust. Here the distrust is low."
            ),
        },
        right="it trusts the QRS, and draws a large false wave",
    ),
]
