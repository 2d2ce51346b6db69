#!/bin/bash
# Runs a Python program that fits with comm=MPI.COMM_WORLD, such as the example beside this script.
#
#     sbatch python.sbatch fit_on_ranks.py model.json
#
# Edit two lines. First, what to ask for; add --partition or --account if your cluster needs them.
#SBATCH --ntasks=4 --cpus-per-task=2 --time=1:00:00
#SBATCH --job-name=proxfit-python

# Second, where MPI and a Python with mpi4py and proxfit are, such as:  module load openmpi; python=~/venv/bin/python
python=${PYTHON:-python3}

# The fits and NumPy's own threads keep to a task's cores.
export OMP_NUM_THREADS=${SLURM_CPUS_PER_TASK:-1}
read -ra launcher <<<"${PROXFIT_LAUNCHER:-srun --mpi=pmix}"
if [[ ${launcher[0]##*/} == mpi* ]]; then
	# Its daemon on each node must have the CPUs of all the node's ranks, and it must not bind a rank to one core.
	unset SRUN_CPUS_PER_TASK SLURM_CPUS_PER_TASK SLURM_TRES_PER_TASK
	[[ ${launcher[*]} != mpirun ]] || launcher+=(--bind-to none)
else
	export SRUN_CPUS_PER_TASK=$OMP_NUM_THREADS # not every srun inherits it from sbatch
fi
# With -m mpi4py, an exception on one rank ends them all.
exec "${launcher[@]}" "$python" -m mpi4py "$@"
