# Conda gives the Python. The libraries are the tested ones, as run.py installs them.
name: afteach
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.13
  - pip
  - pip:
      - "--only-binary :all:"
      - --no-binary docopt
      - --constraint constraints.txt
      - .[test,devices]
