#!/usr/bin/env bash
# Snakemake runs this once, inside the new conda environment. The Snakefile sets both variables.
set -euo pipefail

# Jobs take Snakemake itself from the running installation, whose objects they unpickle.
grep -v '^snakemake' "$ATAIS_ENVS/requirements.txt" > "$CONDA_PREFIX/requirements.txt"
python -m pip install --quiet --no-deps -r "$CONDA_PREFIX/requirements.txt"
python -m pip install --quiet --no-deps -r "$ATAIS_ENVS/requirements-ultranest.txt" ||
    echo "UltraNest was not installed: it needs a C compiler."

# atais is not on PyPI. Each job imports the very copy that planned it, wherever that now is.
site=$(python -c 'import sysconfig; print(sysconfig.get_path("purelib"))')
echo 'import os, sys; sys.path.extend(filter(None, [os.environ.get("ATAIS_IMPORT_PATH")]))' \
    > "$site/atais.pth"
