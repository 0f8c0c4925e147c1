"""What may be said of a patient's f-waves (lessons 09 and 10).

`strips` cuts the episodes into 10 s and takes their spectra, `rate` reads the atrial rate from
those, and `quality` says how far rate and amplitude can be believed. `assessment` withholds what
cannot, and is the one source of these figures. `tables` lists them by time and by episode.
"""
