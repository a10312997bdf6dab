"""A real Prefect server's API, as its pages would use it."""

import json
import os
import time

import httpx

from tests.support.processes import wait_until


class Server:
    def __init__(self, url):
        self.url, self.env = url, os.environ | {"PREFECT_API_URL": url}

    def post(self, path, body):
        """As Prefect's own client does, try again while its database is busy."""
        while (reply := httpx.post(f"{self.url}/{path}", json=body, timeout=60)).status_code == 503:
            time.sleep(0.2)
        return reply.raise_for_status().json()

    def search(self, what, **filters):
        time.sleep(0.2)  # polling must leave the server some time
        return self.post(f"{what}/filter", filters)

    def runs_on(self, store, flow="ingest"):
        runs = self.search("flow_runs", flows={"name": {"any_": [flow]}}, sort="START_TIME_ASC")
        return [run for run in runs if run["parameters"].get("store") == str(store)]

    def of_run(self, what, run):
        return self.search(what, flow_runs={"id": {"any_": [run["id"]]}})

    def start(self, deployment, job=None, **parameters):
        found = wait_until(
            lambda: httpx.get(f"{self.url}/deployments/name/{deployment}").json().get("id")
        )
        body = {"parameters": json.loads(json.dumps(parameters, default=str)), "job_variables": job}
        return self.post(f"deployments/{found}/create_flow_run", body)

    def ended(self, store, flow="ingest"):
        final = ("COMPLETED", "FAILED", "CRASHED")
        runs = wait_until(
            lambda: [r for r in self.runs_on(store, flow) if r["state_type"] in final], 200
        )
        return runs[0]

    def reaches(self, run, *names):
        """Wait for one of these states, and fail at once if the run ends in another."""

        def arrived():
            (now,) = self.search("flow_runs", flow_runs={"id": {"any_": [run["id"]]}})
            is_over = now["state_type"] in ("COMPLETED", "FAILED", "CRASHED", "CANCELLED")
            assert now["state_name"] in names or not is_over, now["state"]
            return now["state_name"] in names and now

        return wait_until(arrived, 300)

    def log_of(self, run):
        lines = self.search("logs", logs={"flow_run_id": {"any_": [run["id"]]}})
        return "\n".join(line["message"] for line in lines)

    def press(self, button, run):
        state = {
            "Cancel": {"type": "CANCELLING"},
            "Retry": {"type": "SCHEDULED", "name": "AwaitingRetry"},
        }[button]
        reply = self.post(f"flow_runs/{run['id']}/set_state", {"state": state})
        assert reply["status"] == "ACCEPT", reply

    def clear(self):
        """Leave no deployment, pool or automation for the next module."""
        for what, key in (("deployments", "id"), ("work_pools", "name"), ("automations", "id")):
            for item in self.search(what):
                url = f"{self.url}/{what}/{item[key]}"
                wait_until(lambda url=url: httpx.delete(url, timeout=60).status_code != 503)
