# A Prefect server, and `jmarain serve` with a schedule. DATA is a folder that holds incoming/, and
# gets rain.zarr. From the project's folder:
#
#   DATA=/data docker compose -f config/compose.yaml up --build --detach
#
# The containers run as root, so root owns the store.
name: jmarain

x-jmarain: &jmarain
  build:
    context: ..
    dockerfile_inline: |
      FROM python:3.13-slim
      COPY . /src
      RUN pip install --no-cache-dir "/src[s3]"
  init: true
  restart: unless-stopped

services:
  prefect:
    <<: *jmarain
    command: [prefect, server, start, --host, 0.0.0.0, --port, "4200"]
    environment:
      DO_NOT_TRACK: "1"
      PREFECT_HOME: /prefect
      PREFECT_SERVER_ANALYTICS_ENABLED: "false"
      PREFECT_SERVER_UI_API_URL: http://127.0.0.1:4200/api
    ports: ["127.0.0.1:4200:4200"]  # it has no password
    volumes: ["prefect:/prefect"]

  serve:
    <<: *jmarain
    # It ends if the server is not up yet, and is started again.
    command: [jmarain, serve, --source, /data/incoming, --store, /data/rain.zarr, --every, "30"]
    depends_on: [prefect]
    environment:
      JMARAIN_CACHE_DIR: /cache
      PREFECT_API_URL: http://prefect:4200/api
      PYTHONUNBUFFERED: "1"
    stop_grace_period: 90s
    volumes: ["${DATA:?Set DATA to the folder that holds incoming/}:/data", "cache:/cache"]

volumes:
  cache:
  prefect:
