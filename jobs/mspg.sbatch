#!/bin/bash
# Fits a very wide model, or a nonconvex penalty, with msPG. It goes to proxfit-JOBID/model.json.
# The first task is the parameter server, and the others divide the columns.
#
#     sbatch mspg.sbatch wide.svm --l1-frac 0.05 --staleness 3
#
# Edit two lines. First, what to ask for; add --partition or --account if your cluster needs them.
#SBATCH --ntasks=5 --cpus-per-task=1 --time=1:00:00
#SBATCH --job-name=proxfit-mspg --requeue --open-mode=append --signal=B:USR1@120

# Second, where Open MPI and proxfit are, such as:  module load openmpi; PATH=~/.local/bin:$PATH
PATH=$PWD/bin:$PATH

# Slurm runs a copy of this file, so proxfit-job is found from where the program is installed.
program=$(type -P proxfit) || { echo "proxfit is not on PATH: see the top of this script" >&2; exit 2; }
prefix=$(realpath -m "$program/../..")
PATH=$prefix/jobs:$prefix/share/proxfit/jobs:$PATH
exec proxfit-job train --algorithm mspg "$@"
