# Sends a notification when a run fails, crashes, or ends with problems. Save a notification block
# (mail, Slack, Teams or a webhook), put its id in place of the zeros below, and then:
#
#   prefect automation create --from-file config/automations/alert.yaml
name: jmarain-alert
description: Tells someone when a jmarain run needs looking at.
trigger:
  type: event
  posture: Reactive
  match:
    prefect.resource.id: prefect.flow-run.*
  match_related:
    prefect.resource.role: flow
    prefect.resource.name: [ingest, verify, summarize]
  for_each: [prefect.resource.id]
  expect:
    - prefect.flow-run.Failed
    - prefect.flow-run.TimedOut
    - prefect.flow-run.Crashed
    - prefect.flow-run.CompletedWithProblems
  threshold: 1
  within: 0
actions:
  - type: send-notification
    block_document_id: 00000000-0000-0000-0000-000000000000
    subject: "jmarain: {{ flow_run.name }} is {{ flow_run.state.name }}"
    body: |
      {{ flow_run.state.message }}
      {{ flow_run | ui_url }}
