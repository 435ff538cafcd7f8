# Put POSTGRES_PASSWORD, REDIS_PASSWORD, TAILWATCH_ADMIN_KEY and any other settings in .env; see docs/operations.md.
name: tailwatch

x-tailwatch: &tailwatch
  build: . # with no `image`, each service has a tag of its own, so their builds cannot collide
  env_file: .env
  init: true
  restart: unless-stopped
  stop_grace_period: 30s
  environment: &environment
    TAILWATCH_DATABASE_URL: postgresql://tailwatch:${POSTGRES_PASSWORD:?set it in .env}@postgres:5432/tailwatch
    TAILWATCH_BROKER_URL: redis://:${REDIS_PASSWORD:?set it in .env}@redis:6379/0
  depends_on:
    migrate:
      condition: service_completed_successfully
    redis:
      condition: service_healthy
  healthcheck: &healthcheck
    test: [CMD, tailwatch, migrate, --check]
    interval: 60s
    timeout: 30s
    start_period: 60s

services:
  migrate:
    <<: *tailwatch
    command: [tailwatch, migrate]
    restart: "no"
    depends_on:
      postgres:
        condition: service_healthy
    healthcheck:
      disable: true

  api:
    <<: *tailwatch
    command: [tailwatch, serve]
    environment:
      <<: *environment
      TAILWATCH_ADMIN_KEY: ${TAILWATCH_ADMIN_KEY:?set it in .env}
    ports:
      - 127.0.0.1:8000:8000
    healthcheck:
      <<: *healthcheck
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/readyz')"]
      interval: 10s

  worker:
    <<: *tailwatch
    command: [tailwatch, worker]
    healthcheck:
      <<: *healthcheck
      test: [CMD, tailwatch, worker, --check]

  scheduler:
    <<: *tailwatch
    command: [tailwatch, scheduler]

  postgres:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: tailwatch
      POSTGRES_DB: tailwatch
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, -h, 127.0.0.1, -U, tailwatch]
      interval: 5s
      retries: 12

  redis:
    image: redis:7
    restart: unless-stopped
    command: [redis-server, --requirepass, "${REDIS_PASSWORD:?set it in .env}"]
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?set it in .env}
    volumes:
      - redis:/data
    healthcheck:
      test: [CMD-SHELL, redis-cli ping | grep -q PONG]
      interval: 5s
      retries: 12

volumes:
  postgres:
  redis:
