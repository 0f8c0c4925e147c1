"""The questions of lesson 02. They stand here so that no cell shows an answer."""

from afteach.course.predictions import Prediction

QUESTIONS = [
    Prediction(
        "2.mu_one",
        "With μ = 1, what is the weight after 40 beats?",
        {
            "the mean of all 40 values": (
                "A mean gives every beat the same say. Put μ = 1 into h + μ(x − h), and see what "
                "is left of the old h."
            ),
            "the 40th value": (
                "h + (x − h) = x. The weight forgets all that it knew, and copies the newest "
                "value, f-wave and all."
            ),
            "huge: it has run away": (
                "It does run away, but only when a step overshoots by more than the error that "
                "it corrects: above μ = 2."
            ),
        },
        right="the 40th value",
        notice=(
            "Below, drag *beats seen* to the end, then try μ = 0.05, 1, 1.8 and 2.1. Small steps "
            "arrive late and then lie still. Large ones arrive at once and keep rattling. The "
            "bottom of the bowl is above zero: no fixed weight can explain the f-waves."
        ),
    ),
    Prediction(
        "2.path",
        "The input c is a single 1 at each beat, and 0 between beats. Seen from above, what path "
        "do the two weights take down their bowl?",
        {
            "a straight line to the bottom": (
                "That is the steepest way down the *average* bowl. LMS sees one sample at a "
                "time, and a weight whose input is 0 does not move."
            ),
            "a spiral": (
                "A spiral needs momentum, and LMS has none: each step depends only on the "
                "present error and inputs."
            ),
            "a staircase": (
                "The 1 is under h₀ at one sample and under h₁ at the next. So they take turns, "
                "and between beats neither moves."
            ),
        },
        right="a staircase",
        notice=(
            "Drag *samples seen* slowly. Each weight learns on its own, exactly as in section 1. "
            "Then widen the pulse: the two inputs become alike, the bowl stretches into a "
            "valley, and the weights get in each other's way: h₁ is dragged the wrong way at "
            "first. That valley returns in lesson 03."
        ),
    ),
    Prediction(
        "2.rate",
        "You raise μ from 0.2 to 1. What happens to the error just after the change, and in the "
        "calm before it?",
        {
            "both fall": (
                "A fast learner would be free of cost if each beat were a clean copy. But each "
                "comes with f-waves, and those are learnt too."
            ),
            "it falls after the change, and rises in the calm": (
                "The template catches up in one beat. But it is then the previous beat, whose "
                "f-waves get stamped upside down on the next."
            ),
            "both rise": (
                "In the calm it does rise. But after the change a slow filter is wrong for many "
                "beats, and a fast one for only one."
            ),
        },
        right="it falls after the change, and rises in the calm",
        notice=(
            "Watch the two numbers in the lower title as you move μ. Below about 0.1 even the "
            "calm gets worse, because the filter has not finished learning from its start at "
            "zero."
        ),
    ),
    Prediction(
        "2.window",
        "Once the filter has settled, what is left in its output with that window?",
        {
            "only the f-waves": (
                "That needs a window as long as the whole QRST. This one ends 70 ms after the peak."
            ),
            "the f-waves and the QRS": (
                "A normal QRS lasts less than 120 ms, which is why the paper chose that length. "
                "It is cancelled well."
            ),
            "the f-waves and the T waves": (
                "The T wave comes after the window has closed, and outside its window the filter "
                "does nothing."
            ),
        },
        right="the f-waves and the T waves",
        notice=(
            "Widen the window: the error drops once it reaches past the T wave. Then set the "
            "delay to 0, and the front of the QRS escapes. The package keeps the paper's 120 ms "
            "as its default; to *use* the method, pass `window=0.5`."
        ),
    ),
    Prediction(
        "2.vr",
        "Which of these three signals gets the lowest, and so the best, VR?",
        {
            "the output with the 120 ms window": (
                "Its leftover T waves lie outside the QRS, so they swell only the denominator. "
                "VR rewards the filter for leaving them."
            ),
            "the output with the 500 ms window": (
                "It is the better extraction. But it removes the T waves, and with them most of "
                "VR's denominator."
            ),
            "the true f-waves": (
                "They should win. But f-waves go on under the QRS, so their VR is well above "
                "zero, and a larger denominator can beat it."
            ),
        },
        right="the output with the 120 ms window",
        notice=(
            "Compare the two columns below. Before you trust an index, ask what a useless method "
            "would score."
        ),
    ),
    Prediction(
        "2.sorting",
        "This patient is in AF, and has ectopics of one shape. How does the 80% rule sort the "
        "beats?",
        {
            "almost without a mistake": (
                "In a regular rhythm it would. But in AF the normal intervals are irregular too."
            ),
            "it misses many ectopics": (
                "These ectopics do come early, and the rule catches them. The trouble lies with "
                "the other beats."
            ),
            "it takes many normal beats for ectopic": (
                "In AF many normal beats come early by chance. The second filter then learns a "
                "blend of both shapes."
            ),
        },
        right="it takes many normal beats for ectopic",
        notice=(
            "The two histograms overlap, so no threshold is free of mistakes. At the far left no "
            "beat is early, and you have the plain ESAF."
        ),
    ),
    Prediction(
        "2.no_beats",
        "The detector misses one beat altogether. What does the ESAF do with it?",
        {
            "cancels it, a little late": (
                "The filter's only input is the impulse train. With no impulse it has no output, "
                "however clear the beat."
            ),
            "leaves it whole, and the template is unharmed": (
                "No impulse means no output and no update. A *false* detection is worse: it "
                "stamps an upside-down beat into the output, and spoils the template."
            ),
            "leaves it whole, and learns from the large error": (
                "The error is large, but each step is μ × error × input, and all the inputs are 0."
            ),
        },
        right="leaves it whole, and the template is unharmed",
    ),
    Prediction(
        "2.flutter",
        "In atrial flutter the atrial waves are locked to the beats. ABS erased them around each "
        "beat. Does the ESAF keep them?",
        {
            "no: it erases them too": (
                "Whatever repeats at a fixed time from the impulses gets learnt. The ESAF is a "
                "running average, and rests on the same assumption as ABS."
            ),
            "yes, because it adapts": (
                "Adapting lets it follow a changing beat. It has no way to tell which chamber a "
                "repeating wave comes from."
            ),
            "yes, if μ is small": (
                "A small μ only makes it slower. It arrives at the same average, flutter waves "
                "included."
            ),
        },
        right="no: it erases them too",
    ),
]
