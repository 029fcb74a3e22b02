#!/bin/bash
# One shard of a sweep, as a task of a SLURM job array:
#   sbatch --array=1-N sweep.sbatch SCENARIO OUT N
#SBATCH --cpus-per-task=1
#SBATCH --mem=3G
#SBATCH --time=1:00:00

export POLARS_MAX_THREADS=1
exec clearrun sweep "$1" --out "$2" --shard "$SLURM_ARRAY_TASK_ID/$3" --workers 0
