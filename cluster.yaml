# A Ray cluster on a list of hosts that you reach by SSH. docs/cluster.md has the steps.
#
#   pip wheel --no-deps --wheel-dir dist .
#   ray up cluster.yaml
#   ray exec cluster.yaml '~/bdcg_dist/venv/bin/python -m bdcg_dist cluster=attach +experiment=t8'
#   ray down cluster.yaml
#
# The launcher makes a token, copies it to every host, and turns token authentication on.
# It also runs `ray stop`, which ends every Ray process of the user: on shared nodes use scripts/slurm.sh.
cluster_name: bdcg-dist

provider:
  type: local
  head_ip: head.example
  worker_ips: [worker-1.example, worker-2.example]

auth:
  ssh_user: planner
  # The launcher copies this key to the head, which logs in to the workers with it. So make one for the cluster alone,
  # without a passphrase, and authorise it on every host.
  ssh_private_key: ~/.ssh/bdcg_dist_cluster

file_mounts:
  ~/bdcg_dist/dist: ./dist

# The launcher's own `ray` commands run in login shells, which find the environment through ~/.bashrc.
# Ray's version is exact: a host that is set up later could not join with a newer one.
setup_commands:
  - python3 -m venv ~/bdcg_dist/venv
  - ~/bdcg_dist/venv/bin/pip install --quiet ~/bdcg_dist/dist/bdcg_dist-*.whl 'ray[default]==2.61.0'
  - ~/bdcg_dist/venv/bin/pip install --quiet --force-reinstall --no-deps ~/bdcg_dist/dist/bdcg_dist-*.whl
  - grep -qs bdcg_dist/venv ~/.bashrc || echo 'export PATH="$HOME/bdcg_dist/venv/bin:$PATH"' >>~/.bashrc

# The launcher sets OMP_NUM_THREADS=1, which nproc would report as the number of CPUs.
# Its default autoscaler, version 2, counts the head as one of the workers, and so leaves the last host out.
head_start_ray_commands:
  - ray stop
  - >-
    RAY_AUTH_MODE=token RAY_USAGE_STATS_ENABLED=0 RAY_USAGE_STATS_REPORT_URL=http://127.0.0.1:9/
    RAY_enable_autoscaler_v2=0 NUMBA_CACHE_DIR=~/bdcg_dist/kernels/$(hostname)
    ray start --head --port=6379 --num-cpus=$(env -u OMP_NUM_THREADS nproc) --object-store-memory=2000000000
    --include-dashboard=false --autoscaling-config=~/ray_bootstrap_config.yaml

worker_start_ray_commands:
  - ray stop
  - >-
    RAY_AUTH_MODE=token RAY_USAGE_STATS_ENABLED=0 NUMBA_CACHE_DIR=~/bdcg_dist/kernels/$(hostname)
    ray start --address=$RAY_HEAD_IP:6379 --num-cpus=$(env -u OMP_NUM_THREADS nproc) --object-store-memory=2000000000
