"""The lessons' drawing code, kept out of the student's way. `lessonNN.py` serves lesson NN."""
