# For OpenPBS and PBS Professional. {params.pbs} holds the wall time, the queue and the account;
# they, the cores and the memory come from the config's [sweep.resources].
executor: cluster-generic
latency-wait: 60  # seconds for a node's files to show on the login node
cluster-generic-submit-cmd: >-
  qsub -V -S /bin/sh -N leadshift -j oe -o ../../logs/
  -l select=1:ncpus={threads}:mem={resources.mem_mb}mb {params.pbs}
cluster-generic-status-cmd: $LEADSHIFT_PYTHON -m leadshift.workbench.sweeps.pbs_status
cluster-generic-cancel-cmd: qdel
max-status-checks-per-second: 2
