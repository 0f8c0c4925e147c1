"""The questions of lesson 09. They stand here so that no cell shows an answer."""

from afteach.course.predictions import Prediction

QUESTIONS = [
    Prediction(
        "9.early",
        "A heart in sinus rhythm has ventricular ectopics: one beat in four comes early, and a "
        "pause follows it. What share of its points lies outside the band?",
        {
            "almost none: it is not AF": (
                "The feature knows nothing about the atria. It sees only the intervals, and an "
                "early beat changes two of them."
            ),
            "about a quarter": (
                "That would be one point for each ectopic. But it makes a short interval and a "
                "long one, and each is part of two pairs."
            ),
            "more than half": (
                "One ectopic spoils three pairs: normal to short, short to long, and long to "
                "normal."
            ),
        },
        right="more than half",
        notice=(
            "Go through the rhythms. Ectopics make islands, and breathing makes an oval, where "
            "AF makes a cloud. Your eye sees the difference, and our count hardly does. Early "
            "atrial beats are ectopics that start in the atria: they have a P wave and a normal "
            "QRS."
        ),
    ),
    Prediction(
        "9.leak",
        "A rival looks only at the shape of the QRS, and copies the label of the most similar "
        "strip that it knows. In our simulator AF does not change that shape. We hide one strip "
        "at a time. How often is the rival right?",
        {
            "about half the time": (
                "That is what it deserves. But when one strip is hidden, five more of the same "
                "patient are not."
            ),
            "nearly always": (
                "The most similar strip is usually the same patient's, with the same label. The "
                "rival recognises the person, not the rhythm."
            ),
            "nearly never": (
                "To be always wrong takes as much knowledge as to be always right: just flip the "
                "answers."
            ),
        },
        right="nearly always",
        notice=(
            "Hide whole patients, and the rival does about as well as never saying AF. Yours "
            "hardly changes, since three weights cannot memorise forty people. The more flexible "
            "a model, the more a split by strip flatters it."
        ),
    ),
    Prediction(
        "9.noise",
        "The noise grows, but the beats are still found. Which feature gives way?",
        {
            "the irregularity": (
                "It holds for as long as the beats are found, and they are the tallest thing in "
                "the ECG."
            ),
            "the P-wave score": (
                "A P wave is a tenth as tall as the QRS, so it drowns long before the beats do. "
                "The classifier cannot tell a drowned P wave from an absent one."
            ),
            "neither: the filter removes the noise": (
                "Movement makes noise at the frequencies of the P wave and the QRS themselves. "
                "No filter can part them."
            ),
        },
        right="the P-wave score",
        notice=(
            "Start at no noise and go up. The P-wave score collapses, and only the regular "
            "intervals still speak against AF. Early beats, or false ones, can then tip it over."
        ),
    ),
    Prediction(
        "9.alarm",
        "A watch has a sensitivity of 90% and a specificity of 95%. The prevalence is 1%. It "
        "tests you once, and says AF. What is the chance that it is right?",
        {
            "about 90%": (
                "That is the chance of an alarm if you have AF. You want the reverse: the chance "
                "of AF if you have an alarm."
            ),
            "about 50%": (
                "That would need as many true alarms as false ones. Count them among 1000 "
                "people, of whom only 10 have AF."
            ),
            "about 15%": (
                "Of 1000 people, 10 have AF, and 9 of them get an alarm. So do 5% of the other "
                "990, which is about 50."
            ),
        },
        right="about 15%",
        notice=(
            "After the task, drag the prevalence up to that of the clinic, and the same watch is "
            "mostly right. Back at 1%, see what specificity it takes to be right half the time."
        ),
    ),
    Prediction(
        "9.paced",
        "A patient is in AF, but a pacemaker drives the ventricles at a steady rate. What can "
        "still give the AF away?",
        {
            "the Poincaré plot": (
                "It shows only the ventricles, which now obey the pacemaker. It is a single dot "
                "on the diagonal."
            ),
            "the signal between the beats": (
                "The atria go on fibrillating, so there are f-waves and no P waves. That is the "
                "only evidence left, and detectors often miss this AF."
            ),
            "the QRS match": (
                "Paced beats are as alike as any. It says that the signal is readable, and "
                "nothing about the atria."
            ),
        },
        right="the signal between the beats",
    ),
    Prediction(
        "9.day_long",
        "A detector judges each 10 s strip with a specificity of 99%. A healthy person wears it "
        "for a day, which is 8640 strips. What should you expect?",
        {
            "dozens of false alarms": (
                "1% of 8640 is 86. That is why a detector demands several strips in a row, and "
                "why a person looks at the ECG before anybody is told."
            ),
            "a 1% chance of a false alarm": (
                "That is the chance for each single strip, and a day has thousands of strips to "
                "go wrong in."
            ),
            "none, since the prevalence is zero": (
                "False alarms come from the healthy. With no AF at all, each and every alarm is "
                "a false one."
            ),
        },
        right="dozens of false alarms",
    ),
]
