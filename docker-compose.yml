# Temporal and its UI, and workers that share only a cache: the lake is in S3 and PostgreSQL. See docs/cluster.md.
x-password: &password ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD in .env}

x-s3-keys: &s3-keys
  AWS_ACCESS_KEY_ID: smart-batching
  AWS_SECRET_ACCESS_KEY: ${S3_PASSWORD:?Set S3_PASSWORD in .env}

x-authorities: &authorities
  type: bind
  source: ${NODE_EXTRA_CA_CERTS:-/dev/null}
  target: /etc/smart-batching/authorities.pem
  read_only: true

x-app: &app
  build:
    context: .
    args:
      OCR_LANGUAGES: ${OCR_LANGUAGES:-eng}
  image: smart-batching:0.2.0
  init: true
  # All of it, since `--notify env:NAME` can name any variable. What follows overrides it.
  env_file: .env
  environment:
    <<: *s3-keys
    AWS_ENDPOINT_URL: http://s3:8333
    SMART_BATCHING_DATA: s3://smart-batching/lake
    SMART_BATCHING_DATABASE_URL: postgres://temporal@postgres:5432/lake
    PGPASSWORD: *password
    BIGDATA_API_KEY: ${BIGDATA_API_KEY:?Set BIGDATA_API_KEY in .env}
    BIGDATA_API_BASE_URL: ${BIGDATA_API_BASE_URL:-}
    # The services of this file are never reached through a proxy.
    no_proxy: s3,temporal,host.docker.internal,${no_proxy:-}
    NODE_EXTRA_CA_CERTS: /etc/smart-batching/authorities.pem
    # Lines of .env that are meant for the host, or for other servers than these, must not reach the containers.
    AWS_ENDPOINT_URL_S3: ""
    AWS_PROFILE: ""
    AWS_SESSION_TOKEN: ""
    PGSSLMODE: disable
    PGSSLROOTCERT: ""
    PGSSLCERT: ""
    PGSSLKEY: ""
    TEMPORAL_ADDRESS: temporal:7233
    TEMPORAL_NAMESPACE: default
    TEMPORAL_API_KEY: ""
    TEMPORAL_TLS: "false"
    TEMPORAL_TLS_SERVER_CA_CERT_PATH: ""
    TEMPORAL_TLS_CLIENT_CERT_PATH: ""
    TEMPORAL_TLS_CLIENT_KEY_PATH: ""
    SMART_BATCHING_CACHE_DIR: ""
    XDG_CACHE_HOME: /cache
    XDG_STATE_HOME: /home/node/.local/state
    HOME: /home/node
    PATH: /usr/local/bin:/usr/bin:/bin
    NODE_OPTIONS: ""
    NODE_TLS_REJECT_UNAUTHORIZED: "1"
  # The name of this machine, for a model server or a proxy that runs on it.
  extra_hosts:
    - host.docker.internal:host-gateway
  volumes:
    - cache:/cache
    - *authorities
  depends_on:
    namespace:
      condition: service_completed_successfully
    database:
      condition: service_completed_successfully
    s3:
      condition: service_healthy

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

  database:
    image: postgres:16.10
    entrypoint: ["sh", "/deploy/set-up-database.sh"]
    environment:
      PGHOST: postgres
      PGUSER: temporal
      PGPASSWORD: *password
    volumes:
      - ./deploy:/deploy:ro
    depends_on:
      postgres:
        condition: service_healthy

  s3:
    image: chrislusf/seaweedfs:4.48
    restart: unless-stopped
    entrypoint: ["sh", "/deploy/run-s3.sh"]
    environment: *s3-keys
    working_dir: /data
    volumes:
      - ./deploy:/deploy:ro
      - s3:/data
    ports:
      - 127.0.0.1:8333:8333
    healthcheck:
      test: ["CMD", "sh", "/deploy/set-up-bucket.sh"]
      interval: 10s
      timeout: 30s
      retries: 30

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

  # docker compose run --rm cli status
  cli:
    <<: *app
    profiles: [cli]
    command: ["--help"]
    working_dir: /files
    volumes:
      - ./files:/files
      - cache:/cache
      - *authorities

volumes:
  cache:
  postgres:
  s3:
