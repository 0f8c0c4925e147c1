"""The student's kit, and one folder for each lesson.

lesson                  what a notebook imports
tasks, steps            judging the student's functions, and using them in later cells
predictions, progress   questions; the file of picks and scores
patient, ward_patients  the recordings that all lessons share
scoreboard              how each method does on the ward
real_data, upload       cells that need PhysioNet, or the student's own file
lab, files              `afteach lab`; where the lessons and the manual are
lesson00, lesson01 ...  all of one lesson: its tasks, questions, figures and stored results
"""
