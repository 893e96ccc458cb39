# The environment of `make install`, for conda users: conda env create -f environment.yml
name: subsetsim
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - filelock>=3.30
  - jinja2>=3.1
  - lazy-loader>=0.6
  - matplotlib>=3.9
  - numba>=0.64
  - numpy>=2.4.5
  - regex>=2024.4.16
  - scikit-learn>=1.5
  - scipy>=1.15
  - jsonschema>=4.18
  - jupyterlab>=4
  - pandas>=2.3.3
  - pyyaml>=6.0.3
  - pip
  - pip:
      # This brings Snakemake, which conda-forge lacks.
      - --editable .[workflow]
