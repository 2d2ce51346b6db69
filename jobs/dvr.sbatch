#!/bin/bash
# Fits one model with DVR, whose tasks talk only to their neighbours. It goes to proxfit-JOBID/model.json.
# This is the Catalyst form, which also takes an intercept; --algorithm dvr gives the plain one.
#
#     sbatch dvr.sbatch data.svm --l2 0.0001 --graph grid
#
# Edit two lines. First, what to ask for; add --partition or --account if your cluster needs them.
#SBATCH --ntasks=4 --cpus-per-task=1 --time=1:00:00
#SBATCH --job-name=proxfit-dvr --requeue --open-mode=append --signal=B:USR1@120

# Second, where Open MPI and proxfit are, such as:  module load openmpi; PATH=~/.local/bin:$PATH
PATH=$PWD/bin:$PATH

# Slurm runs a copy of this file, so proxfit-job is found from where the program is installed.
program=$(type -P proxfit) || { echo "proxfit is not on PATH: see the top of this script" >&2; exit 2; }
prefix=$(realpath -m "$program/../..")
PATH=$prefix/jobs:$prefix/share/proxfit/jobs:$PATH
exec proxfit-job train --algorithm catalyst-dvr "$@"
