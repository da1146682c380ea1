# Temporal on PostgreSQL, its UI, and workers on a shared volume. See docs/operations.md.
x-password: &password ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD in .env}

x-app: &app
  build: .
  image: smart-batching:0.1.0
  init: true
  environment:
    BIGDATA_API_KEY: ${BIGDATA_API_KEY:?Set BIGDATA_API_KEY in .env}
    BIGDATA_API_BASE_URL: ${BIGDATA_API_BASE_URL:-}
    TEMPORAL_ADDRESS: temporal:7233
  depends_on:
    namespace:
      condition: service_completed_successfully

services:
  postgres:
    image: postgres:16.10
    restart: unless-stopped
    environment:
      POSTGRES_USER: temporal
      POSTGRES_PASSWORD: *password
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      # Over TCP, since the socket already answers while the database is being initialised.
      test: ["CMD", "pg_isready", "--host", "127.0.0.1", "--username", "temporal"]
      interval: 2s
      retries: 60

  schema:
    image: temporalio/admin-tools:1.31.0
    entrypoint: ["sh", "/deploy/set-up-schema.sh"]
    environment:
      SQL_PASSWORD: *password
    volumes:
      - ./deploy:/deploy:ro
    depends_on:
      postgres:
        condition: service_healthy

  temporal:
    image: temporalio/server:1.31.0
    restart: unless-stopped
    environment:
      DB: postgres12
      DB_PORT: "5432"
      POSTGRES_SEEDS: postgres
      POSTGRES_USER: temporal
      POSTGRES_PWD: *password
      BIND_ON_IP: 0.0.0.0
      DYNAMIC_CONFIG_FILE_PATH: /deploy/dynamic-config.yaml
    volumes:
      - ./deploy:/deploy:ro
    ports:
      - 127.0.0.1:7233:7233
    depends_on:
      schema:
        condition: service_completed_successfully

  namespace:
    image: temporalio/admin-tools:1.31.0
    entrypoint: ["sh", "/deploy/set-up-namespace.sh"]
    environment:
      TEMPORAL_ADDRESS: temporal:7233
    volumes:
      - ./deploy:/deploy:ro
    depends_on:
      - temporal

  ui:
    image: temporalio/ui:2.49.1
    restart: unless-stopped
    environment:
      TEMPORAL_ADDRESS: temporal:7233
    ports:
      - 127.0.0.1:8233:8080
    depends_on:
      - temporal

  worker:
    <<: *app
    restart: unless-stopped
    command: ["worker", "--log-format", "json", "--metrics", "0.0.0.0:9464"]
    # A request in flight is paid for, and can take two minutes.
    stop_grace_period: 160s
    deploy:
      replicas: 2
    volumes:
      - lake:/data

  # docker compose run --rm cli status
  cli:
    <<: *app
    profiles: [cli]
    command: ["--help"]
    working_dir: /files
    volumes:
      - lake:/data
      - ./files:/files

volumes:
  postgres:
  lake:
