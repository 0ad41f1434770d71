# Set POSTGRES_PASSWORD and REDIS_PASSWORD first, in .env. They go into URLs: use letters and digits.
x-role: &role
  # Each role's image takes its service's name, for builds of one name collide. They share every layer.
  build: .
  init: true
  restart: unless-stopped
  stop_grace_period: 30s
  environment: &settings
    GRIDCLEAR_DATABASE_URL: postgresql://gridclear:${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}@postgres/gridclear
    GRIDCLEAR_BROKER_URL: redis://:${REDIS_PASSWORD:?set REDIS_PASSWORD}@redis:6379/0
  depends_on:
    migrate:
      condition: service_completed_successfully
    redis:
      condition: service_healthy

services:
  postgres:
    image: postgres:17
    restart: unless-stopped
    command: ["postgres", "-c", "max_connections=200", "-c", "log_error_verbosity=terse"]
    environment:
      POSTGRES_USER: gridclear
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      test: ["CMD", "pg_isready", "--host", "127.0.0.1", "--username", "gridclear"]
      interval: 5s
      retries: 20

  redis:
    image: redis:7
    restart: unless-stopped
    command: ["redis-server", "--requirepass", "${REDIS_PASSWORD:?set REDIS_PASSWORD}"]
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?set REDIS_PASSWORD}
    volumes:
      - redis:/data
    healthcheck:
      test: ["CMD-SHELL", "redis-cli ping | grep -q PONG"]
      interval: 5s
      retries: 20

  migrate:
    <<: *role
    command: ["migrate"]
    restart: "no"
    depends_on:
      postgres:
        condition: service_healthy

  api:
    <<: *role
    command: ["serve", "--host", "0.0.0.0"]
    environment:
      <<: *settings
      GRIDCLEAR_SIGNING_KEY_FILE: /var/lib/gridclear/signing.key
      GRIDCLEAR_SEPARATE_DUTIES: ${GRIDCLEAR_SEPARATE_DUTIES:-false}
      GRIDCLEAR_PROXIES: ${GRIDCLEAR_PROXIES:-0}
    volumes:
      - key:/var/lib/gridclear
    ports:
      - "127.0.0.1:8000:8000"
    healthcheck:
      test: ["CMD", "python", "-c", "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/readyz')"]
      interval: 10s
      start_period: 30s

  worker:
    <<: *role
    command: ["worker", "--queue", "auctions"]

  solver:
    <<: *role
    command: ["worker", "--queue", "solves"]

  scheduler:
    <<: *role
    command: ["scheduler"]

volumes:
  key:
  postgres:
  redis:
