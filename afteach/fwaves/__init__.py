"""What may be said of a patient's f-waves (lessons 09 and 10).

`strips` takes the spectra of each 10 s, `rate` reads the atrial rate from them, `quality` says how
far rate and amplitude can be believed, and `trend` follows them through a recording.
"""
