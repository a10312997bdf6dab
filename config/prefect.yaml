# The flows as deployments on a work pool whose workers have jmarain installed:
#
#   prefect work-pool create jmarain --type process
#   prefect deploy --prefect-file config/prefect.yaml --all
#   prefect worker start --pool jmarain
#
# Give sources and stores as absolute paths or URLs: a run starts in a temporary folder, and refuses
# to write there. `paused: false` undoes the pause that `jmarain serve` leaves when it is stopped.
name: jmarain

# The code is installed, so there is nothing to fetch, and no need for this folder on the workers.
pull:
  - prefect.deployments.steps.set_working_directory:
      directory: "."

definitions:
  pool: &pool
    name: jmarain
    job_variables:
      env:
        DO_NOT_TRACK: "1"
        PREFECT_FLOWS_HEARTBEAT_FREQUENCY: "30"  # see automations/crashed.yaml

deployments:
  - name: jmarain
    entrypoint: jmarain_flows.ingest.ingest
    work_pool: *pool
    paused: false

  - name: jmarain
    entrypoint: jmarain_flows.verify.verify
    work_pool: *pool
    paused: false

  - name: jmarain
    entrypoint: jmarain_flows.summarize.summarize
    work_pool: *pool
    paused: false

  # Picks up new files from a folder. Set the two paths, then make the schedule active.
  - name: jmarain-scheduled
    entrypoint: jmarain_flows.ingest.ingest
    work_pool: *pool
    paused: false
    parameters:
      sources: ["/data/incoming"]
      store: /data/rain.zarr
    concurrency_limit:
      limit: 1
      collision_strategy: CANCEL_NEW
    schedules:
      - interval: 1800
        active: false
