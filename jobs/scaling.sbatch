#!/bin/bash
# Times one fit on 1, 2, 4, ... of the tasks. The table goes to the log, and the plot to
# proxfit-JOBID/scaling.html. Other jobs on the same nodes would spoil the times, hence --exclusive.
#
#     sbatch scaling.sbatch data.svm --l1 0.001
#
# Edit two lines. First, what to ask for; add --partition or --account if your cluster needs them.
#SBATCH --ntasks=8 --cpus-per-task=1 --time=1:00:00 --exclusive
#SBATCH --job-name=proxfit-scaling --requeue --open-mode=append --signal=B:USR1@120

# Second, where Open MPI and proxfit are, such as:  module load openmpi; PATH=~/.local/bin:$PATH
PATH=$PWD/bin:$PATH

# Slurm runs a copy of this file, so proxfit-job is found from where the program is installed.
program=$(type -P proxfit) || { echo "proxfit is not on PATH: see the top of this script" >&2; exit 2; }
prefix=$(realpath -m "$program/../..")
PATH=$prefix/jobs:$prefix/share/proxfit/jobs:$PATH
exec proxfit-job scaling "$@"
