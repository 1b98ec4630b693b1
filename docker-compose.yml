# One container with a volume, on port 8000:
#     docker compose up
# A replica on PostgreSQL and Dask, on port 8001:
#     POSTGRES_PASSWORD=... docker compose --profile cluster up cluster-api
#
# Only the API is published, and only on loopback. Dask runs any code that it is sent.

x-image: &image
  build: .
  init: true
  restart: unless-stopped
  stop_grace_period: 30s
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-cluster: &cluster
  <<: *image
  profiles: [cluster]
  networks: [backend]

services:
  api:
    <<: *image
    ports: ["127.0.0.1:8000:8000"]
    environment:
      MARKOV_DRO_API_KEYS: ${MARKOV_DRO_API_KEYS:-}
    volumes: ["data:/data"]

  cluster-api:
    <<: *cluster
    ports: ["127.0.0.1:8001:8000"]
    networks: [default, backend]
    environment:
      MARKOV_DRO_API_KEYS: ${MARKOV_DRO_API_KEYS:-}
      MARKOV_DRO_DATABASE_URL: postgresql://markov@postgres/markov
      MARKOV_DRO_DASK_SCHEDULER: tcp://dask-scheduler:8786
      PGPASSWORD: ${POSTGRES_PASSWORD:-}
    depends_on:
      postgres:
        condition: service_healthy
      dask-worker:
        condition: service_started

  postgres:
    image: postgres:15-bookworm
    profiles: [cluster]
    networks: [backend]
    restart: unless-stopped
    environment:
      POSTGRES_USER: markov
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:-}
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, markov]
      interval: 5s
      retries: 12

  dask-scheduler:
    <<: *cluster
    command: [dask, scheduler, --no-dashboard]
    healthcheck:
      disable: true

  dask-worker:
    <<: *cluster
    command: [dask, worker, "tcp://dask-scheduler:8786", --nworkers=1, --nthreads=1, --memory-limit=6GiB, --no-dashboard]
    deploy:
      replicas: 2
    healthcheck:
      disable: true
    depends_on: [dask-scheduler]

networks:
  backend:
    internal: true

volumes:
  data:
  postgres:
