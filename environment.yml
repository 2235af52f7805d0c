# In the checkout: conda env create -f environment.yml && conda activate mpset
# For R's TAR, STAR and MCS, then: python -m mpset.forecasting.r_install
name: mpset
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.11
  - pip
  # tsDyn has no conda build for ARM machines, so the installer above compiles it.
  # r-forecast brings its slowest dependencies ready built.
  - r-base=4.5
  - r-forecast
  - rpy2
  - pip:
      - -r requirements.txt
      - -e .
