# The keys, their types and their defaults are the dataclasses behind `schema` (bdcg_dist/app/config.py).
defaults:
  - schema
  - method: bdcg_blocks
  - cluster: ${default_cluster:} # local, or attach under `ray job submit`
  - compare: null
  - _self_
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

time_limit: ${usual_time_limit:${instance}}

# Hydra leaves no folder or log of its own: all that a run writes is in `output` and MLflow.
# Only a launcher or sweeper plugin keeps its files, beside the folders of the jobs.
hydra:
  output_subdir: null
  run:
    dir: .
  sweep:
    dir: ${sweep_folder:}
    subdir: .
  callbacks:
    plugins:
      _target_: bdcg_dist.app.sweep.PluginCallback
  job:
    chdir: false
  help:
    app_name: bdcg_dist
    template: |
      Plan production, trimming, loading and fulfilment for paper mills.

      Usage: python -m bdcg_dist [key=value ...]

        python -m bdcg_dist                                     solve the bundled example
        python -m bdcg_dist instance.path=tables output=plan    solve your own tables
        python -m bdcg_dist +experiment=t8                      solve a generated instance of the paper's size
        python -m bdcg_dist task=check instance.path=tables     validate the tables
        python -m bdcg_dist -m method=bdcg_dp,cg_dp seed=0,1    run each combination in turn; Hydra's launchers and Optuna work too

      Main keys:
        task             solve, check, generate, compare, roll, whatif, quote or export
        instance.path    a folder of CSV or Parquet tables, or an .xlsx workbook
        +experiment      t1, t2, t4 or t8, in place of instance.path; instance.seed picks the data
        output           the folder to write; by default a new one under outputs/
        time_limit       seconds for the whole command, reading and writing included: usually 300, or 60 for the example
        gap              stop once the plan is proven this close to the optimum (0.01 is 1%)
        method           bdcg_blocks, or the paper's bdcg_dp, bdcg_mip, cg_dp or cg_mip
        method.protocol  for the paper's four: fast, or paper for the algorithm as published
        solver           auto (Gurobi with a full licence, else HiGHS), highs or gurobi
        cluster          local (Ray on this machine), attach (a running Ray cluster) or inline (no Ray)
        resume           true goes on from the plan and checkpoint in output
        start.plan       a plan folder to start from; start.change_cost is what a run must save to be changed
        check.plan       with task=check, the plan folder to check

      Ctrl-C ends a run with its best plan. `mlflow ui` in the same folder shows the runs.
      Exit status: 0 done; 2 bad input; 3 the commitments cannot be met; 1 anything else.

      Every key, with its value for this command line (docs/usage.md explains them):

      $CONFIG
      Hydra's own flags: --hydra-help
