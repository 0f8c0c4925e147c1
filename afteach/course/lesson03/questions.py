"""The questions of lesson 03. They stand here so that no cell shows an answer."""

from afteach.course.predictions import Prediction

QUESTIONS = [
    Prediction(
        "3.loop",
        "Leave out the f-waves, and plot V1 against V6, sample by sample, through one normal "
        "beat. What does the dot trace?",
        {
            "a straight line": (
                "That would need V1 to be a scaled copy of V6, with its peaks at the same instants."
            ),
            "a loop": (
                "The heart's electrical arrow turns during a beat, and each lead sees its shadow "
                "from another side."
            ),
            "a shapeless cloud": (
                "Both leads watch the same heart, so the same beat always traces the same path."
            ),
        },
        right="a loop",
        notice=(
            "One weight can only draw the dashed line. The same value of V6 goes with several "
            "values of V1, so a predictor must also know *where in which kind of beat* it is."
        ),
    ),
    Prediction(
        "3.echo",
        "There is no feedback (ρ = 0), α is 0.8, and samples are 4 ms apart. A pulse ends. How "
        "long does the state take to fall to a third?",
        {
            "about 20 ms": "It shrinks by 0.8 at each sample, and 0.8⁵ is a third.",
            "about 300 ms": (
                "That is what we need, to carry a QRS into its T wave. But work out 0.8 × 0.8 × …"
            ),
            "it never falls": (
                "With no drive and no feedback, the tanh gives 0, and the state moves towards that."
            ),
        },
        right="about 20 ms",
        notice=(
            "A T wave comes some 300 ms after its QRS, so this is far too short. Raise the "
            "feedback towards 1 and the echo grows long; above 1, the neuron never forgets. Then "
            "raise the input weight: the two pulses leave nearly the *same* echo. No linear "
            "filter can do that."
        ),
    ),
    Prediction(
        "3.random",
        "A hundred random, untrained neurons and the three inputs make 103 features. How will "
        "they do against the 103 past samples?",
        {
            "worse: random wiring only scrambles the signal": (
                "It scrambles it in the same way every time, and least squares can use whatever "
                "is repeatable."
            ),
            "the same: there are as many weights": (
                "That would hold for linear neurons, which could only remix the past samples. "
                "These have a tanh."
            ),
            "far better": (
                "Each neuron bends and remembers the beat in its own way. Among a hundred, least "
                "squares finds the makings of every shape."
            ),
        },
        right="far better",
        notice=(
            "With the sliders, go from 1 neuron to 3, 10 and 100, and find where the rival is "
            "beaten. At a radius of 0, each state is a smoothed copy of the input. At 3, the "
            "neurons mostly drive one another, and no longer answer the same beat in the same "
            "way."
        ),
    ),
    Prediction(
        "3.valley",
        "LMS drops into the valley, and then creeps along it. What happens with a step μ a "
        "hundred times larger?",
        {
            "it arrives a hundred times sooner": (
                "Along the valley it would. But the same μ also acts across it, where the walls "
                "are steep."
            ),
            "it blows up": (
                "It overshoots across the valley, further at every step. The steepest direction "
                "limits μ, and the flattest sets the time needed."
            ),
            "it stops at the same place": (
                "LMS has not stopped. It moves at a speed proportional to μ and to the slope, "
                "and the slope is tiny."
            ),
        },
        right="it blows up",
        notice=(
            "Try it. Then go back to a small μ, and tick *whiten*. That turns and stretches the "
            "cloud of features until it is round. The bowl becomes round too, and downhill "
            "points at the star."
        ),
    ),
    Prediction(
        "3.leak",
        "The f-waves now show in V6 too, at half their size in V1. What happens to the f-waves "
        "in the output?",
        {
            "they grow": (
                "With a single weight they could, since the beats alone would set it. But a "
                "reservoir can use one gain during the beats and another between them."
            ),
            "nothing: the network has learnt beats, not f-waves": (
                "Nobody told it which is which. It only makes its output as small as it can."
            ),
            "they shrink": (
                "The network removes whatever it can predict, and now it can predict f-waves."
            ),
        },
        right="they shrink",
        notice=(
            "Move the first slider. On a patient you would see only a quieter output, and might "
            "take that for success. Then put it back, and add noise to V6 instead: the network "
            "passes it on, and no longer knows quite where in the beat it is."
        ),
    ),
    Prediction(
        "3.swap",
        "In which lead will the ESN do better?",
        {
            "the second, with the large first lead as reference": (
                "The readout can scale the reference down, and its noise with it."
            ),
            "the first, with the small second lead as reference": (
                "To make large beats from small ones, the readout must amplify the reference. "
                "What else does that amplify?"
            ),
            "equally in both: the readout can learn any gain": (
                "It can. But the gain applies to all that is in the reference, not only to its "
                "beats."
            ),
        },
        right="the second, with the large first lead as reference",
    ),
]
