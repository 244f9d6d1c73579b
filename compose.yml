# Set APP_SECRET and POSTGRES_PASSWORD, in the environment or in .env. See docs/deploying.md.
x-app: &app
  build: .
  init: true
  restart: unless-stopped
  # Longer than server.shutdownGrace.
  stop_grace_period: 30s
  environment:
    APP_SECRET: ${APP_SECRET:?set it to the output of openssl rand -hex 32}
    ADMIN_TOKEN: ${ADMIN_TOKEN:-}
    REDIS_URL: redis://redis:6379
    DATABASE_URL: postgres://app:${POSTGRES_PASSWORD}@postgres:5432/app
  volumes:
    - files:/app/data
  depends_on:
    redis: { condition: service_healthy }
    postgres: { condition: service_healthy }

services:
  web:
    <<: *app
    command: [start, --role, web]
    ports: ["${PORT:-4000}:4000"]

  worker:
    <<: *app
    # The port is only for the health check and the admin API.
    command: [start, --role, "worker,scheduler", --port, "4000"]

  redis:
    image: redis:7
    restart: unless-stopped
    command: [redis-server, --appendonly, "yes", --maxmemory-policy, noeviction]
    volumes:
      - redis:/data
    healthcheck:
      test: [CMD-SHELL, redis-cli ping | grep -q PONG]
      interval: 2s
      retries: 30

  postgres:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: app
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it to the output of openssl rand -hex 16}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      # Over TCP, as the server that first sets the database up answers on the socket.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, app]
      interval: 2s
      retries: 30

volumes:
  files:
  redis:
  postgres:
