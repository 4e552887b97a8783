# Cores, memory, time, partition and account come from the config's [sweep.resources].
executor: slurm
latency-wait: 60  # seconds for a node's files to show on the login node
slurm-logdir: ../../logs/slurm
slurm-init-seconds-before-status-checks: 10
