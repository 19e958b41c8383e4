# One Kafka broker, two workers, the follower and the console, reachable from this machine only.
# See docs/kafka/operating.md. One broker is for trying things out: it keeps a single copy of the log.

x-trueup: &trueup
  build: .
  restart: unless-stopped
  stop_grace_period: 30s
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  environment:
    TRUEUP_BROKER: kafka:19092
  depends_on:
    kafka: {condition: service_healthy}
  healthcheck:
    test: [CMD, python, -c, "import urllib.request as web; web.urlopen('http://127.0.0.1:9464/health', timeout=5)"]
    interval: 10s
    timeout: 10s
    start_period: 60s

services:
  kafka:
    image: apache/kafka:4.1.1
    user: appuser
    restart: unless-stopped
    ports: ["127.0.0.1:9092:9092"]
    volumes: ["kafka:/var/lib/kafka/data"]
    environment:
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_NODE_ID: 1
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@127.0.0.1:19093
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_LISTENERS: HOST://:9092,CONTAINERS://:19092,CONTROLLER://127.0.0.1:19093
      KAFKA_ADVERTISED_LISTENERS: HOST://127.0.0.1:9092,CONTAINERS://kafka:19092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: HOST:PLAINTEXT,CONTAINERS:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: CONTAINERS
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: 1
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-topics.sh, --bootstrap-server, "127.0.0.1:9092", --list]
      interval: 15s
      timeout: 15s
      start_period: 60s

  worker-1:
    <<: *trueup
    command: [worker, --metrics-host, 0.0.0.0]
    hostname: worker-1
    ports: ["127.0.0.1:9461:9464"]
    volumes: ["worker-1:/data"]

  worker-2:
    <<: *trueup
    command: [worker, --metrics-host, 0.0.0.0]
    hostname: worker-2
    ports: ["127.0.0.1:9462:9464"]
    volumes: ["worker-2:/data"]

  follower:
    <<: *trueup
    command: [follow, --metrics-host, 0.0.0.0]
    ports: ["127.0.0.1:9463:9464"]
    volumes: ["follower:/data"]

  # It lets nobody in until there is a token, and only one made with --allow-changes may change anything.
  # See "Docker Compose" in docs/kafka/operating.md.
  console:
    <<: *trueup
    command: [serve, --host, 0.0.0.0, --port, "8000", --wait-for-token, --allow-changes]
    ports: ["127.0.0.1:8000:8000"]
    volumes: ["follower:/data"]
    depends_on:
      follower: {condition: service_healthy}
    healthcheck:
      test: [CMD, python, -c, "import socket; socket.create_connection(('127.0.0.1', 8000), 5)"]
      interval: 10s
      timeout: 10s
      start_period: 30s

volumes:
  kafka:
  worker-1:
  worker-2:
  follower:
