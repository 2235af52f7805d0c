usage:
  mandatory-flags:
    desc: >-
      None. The Python that runs Snakemake needs mpset with its extra `pipeline`;
      see docs/install.md.
    flags: ""
  software-stack-deployment:
    conda: true
  report: true
