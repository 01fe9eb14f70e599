# conda env create -f environment.yml. pyproject.toml lists the dependencies; constraints.txt pins them.
name: queue-inference
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - --constraint constraints.txt
      - --editable .[test]
