# For `snakemake --sdm conda`, which copies this file alone, so it can refer to no other.
# The pins are those of requirements.txt; a test holds them together.
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.11
  - pip
  - pip:
      - arch==9.0.0
      - filelock==4.6.2
      - holidays==0.111
      - jinja2==3.1.6
      - jsonschema==4.26.0
      - keras==3.16.0
      - matplotlib==3.11.2
      - narwhals==2.31.0
      - numba==0.68.1
      - numpy==2.4.6
      - openpyxl==3.1.5
      - pandas==3.1.2
      - pyarrow==26.0.1
      - pyyaml==6.0.5
      - requests==2.34.2
      - scikit-learn==1.9.1
      - scipy==1.17.1
      - statsmodels==0.15.0
      - tensorflow==2.22.0 ; platform_machine != 'x86_64' or sys_platform != 'linux'
      - tensorflow-cpu==2.22.0 ; platform_machine == 'x86_64' and sys_platform == 'linux'
      - tqdm==4.70.2
      - yfinance==1.9.0
