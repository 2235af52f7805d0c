# conda env create -f environment.yml && conda activate mpset
# For R's TAR and STAR, then run: Rscript workflow/scripts/install_r_packages.R
name: mpset
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - r-base
  - r-tsdyn
  - rpy2
  - pip:
      - -r requirements.txt
      - -e .
