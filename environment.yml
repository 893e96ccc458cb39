# The environment of `make install`, for conda users: conda env create -f environment.yml
name: subsetsim
channels:
  - conda-forge
  - bioconda
  - nodefaults
dependencies:
  - python>=3.11
  - filelock>=3.30
  - lazy-loader>=0.6
  - matplotlib>=3.9
  - numba>=0.61
  - numpy>=2.0
  - scikit-learn>=1.5
  - scipy>=1.15
  - jsonschema>=4.18
  - jupyterlab>=4
  - pandas>=2.2
  - pyyaml>=6
  - snakemake>=9.20
  - snakemake-executor-plugin-slurm>=2.8
  - pip
  - pip:
      - --editable .
