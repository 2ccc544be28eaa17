# Set POSTGRES_PASSWORD, REDIS_PASSWORD and TOFPEAK_API_KEY in the environment or in .env,
# each to the output of `openssl rand -hex 24`. Then: docker compose up --build --detach
name: tofpeak

x-tofpeak: &tofpeak
  build: .
  init: true
  restart: unless-stopped
  stop_grace_period: 30s
  environment: &environment
    TOFPEAK_DATABASE_URL: postgresql://tofpeak:${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}@postgres:5432/tofpeak
    TOFPEAK_BROKER_URL: redis://:${REDIS_PASSWORD:?set REDIS_PASSWORD}@redis:6379/0
    TOFPEAK_STORAGE_URL: /data
    TOFPEAK_WEBHOOK_HOSTS: ${TOFPEAK_WEBHOOK_HOSTS:-}
  depends_on:
    migrate:
      condition: service_completed_successfully
    redis:
      condition: service_healthy

services:
  postgres:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: tofpeak
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, tofpeak]
      interval: 5s
      retries: 12

  redis:
    image: redis:7
    restart: unless-stopped
    command:
      - redis-server
      - --appendonly
      - "yes"
      - --maxmemory-policy
      - noeviction
      - --requirepass
      - ${REDIS_PASSWORD:?set REDIS_PASSWORD}
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?set REDIS_PASSWORD}
    volumes:
      - redis:/data
    healthcheck:
      test: [CMD-SHELL, redis-cli ping | grep -q PONG]
      interval: 5s
      retries: 12

  migrate:
    <<: *tofpeak
    command: [tofpeak, migrate]
    restart: on-failure:5
    depends_on:
      postgres:
        condition: service_healthy

  api:
    <<: *tofpeak
    command: [tofpeak, api, --host, 0.0.0.0, --port, "8000"]
    environment:
      <<: *environment
      TOFPEAK_API_KEY: ${TOFPEAK_API_KEY:?set TOFPEAK_API_KEY}
    ports:
      - ${TOFPEAK_LISTEN:-127.0.0.1:8000}:8000
    volumes:
      - files:/data
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - import urllib.request as r; r.build_opener(r.ProxyHandler({})).open("http://127.0.0.1:8000/healthz")
      interval: 10s
      start_period: 30s

  worker:
    <<: *tofpeak
    command: [tofpeak, worker]
    volumes:
      - files:/data
    healthcheck:
      test: [CMD, tofpeak, worker, --check]
      interval: 30s
      start_period: 5m

volumes:
  files:
  postgres:
  redis:
