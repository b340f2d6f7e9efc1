#!/bin/sh
# properties = {properties}

# A scheduler ends a job that overruns with SIGTERM. This shell outlives the signal, so that it can
# still tell Snakemake of the failure, whatever the scheduler.
trap : TERM
{exec_job}
