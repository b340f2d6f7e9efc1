# For `snakemake --sdm conda`. environment.post-deploy.sh adds the packages pinned in
# requirements.txt, and the copy of atais that runs the workflow.
channels:
  - conda-forge
dependencies:
  - python=3.12
  - pip
