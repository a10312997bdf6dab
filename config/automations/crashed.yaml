# Marks a run as Crashed when its process has died without a word, as after a power cut or kill -9:
#
#   prefect automation create --from-file config/automations/crashed.yaml
#
# A run sends a heartbeat every 30 s from a deployment, and by default every 180 s otherwise. Each
# event under `after` starts the wait afresh, and the other events under `expect` end it.
name: jmarain-crashed
description: Marks a jmarain run as Crashed after four minutes without a heartbeat.
trigger:
  type: event
  posture: Proactive
  match:
    prefect.resource.id: prefect.flow-run.*
  match_related:
    prefect.resource.role: flow
    prefect.resource.name: [ingest, verify, summarize]
  for_each: [prefect.resource.id]
  after:
    - prefect.flow-run.Pending
    - prefect.flow-run.Submitting
    - prefect.flow-run.Running
    - prefect.flow-run.heartbeat
  expect:
    - prefect.flow-run.*
  threshold: 1
  within: 240
actions:
  - type: change-flow-run-state
    state: CRASHED
    message: The run has given no sign of life for four minutes. Its process or its machine has died.
