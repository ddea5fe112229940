# Three NATS nodes, a primary and a standby: see docs/replication.md.
# This file has not been run under Docker. `pricetime cluster` starts the same five processes.
#
#   docker compose up --build
#   docker compose logs | grep token
#   pricetime shell --port 7001,7011 --feed-port 7002,7012 --account operator --token TOKEN
#
# Whichever server leads first makes the account and prints its token once. The journal keeps it,
# so the other accepts it too. For your own accounts, give both servers the same --config.

x-nats: &nats
  image: nats:2.12
  restart: unless-stopped
  configs:
    - source: nats
      target: /etc/nats/cluster.conf

x-venue: &venue
  build: .
  restart: unless-stopped
  depends_on: [nats1, nats2, nats3]
  command:
    - serve
    - --host=0.0.0.0
    - --journal=nats://nats1:4222,nats://nats2:4222,nats://nats3:4222

services:
  nats1:
    <<: *nats
    command: [--config, /etc/nats/cluster.conf, --name, nats1]
    volumes: ["nats1:/data"]
  nats2:
    <<: *nats
    command: [--config, /etc/nats/cluster.conf, --name, nats2]
    volumes: ["nats2:/data"]
  nats3:
    <<: *nats
    command: [--config, /etc/nats/cluster.conf, --name, nats3]
    volumes: ["nats3:/data"]
  venue1:
    <<: *venue
    ports: ["127.0.0.1:7001:7001", "127.0.0.1:7002:7002", "127.0.0.1:7003:7003"]
  venue2:
    <<: *venue
    ports: ["127.0.0.1:7011:7001", "127.0.0.1:7012:7002", "127.0.0.1:7013:7003"]

configs:
  nats:
    # The nodes have no credentials, so none of their ports is published.
    content: |
      jetstream {
        store_dir: /data
        sync_interval: always
      }
      cluster {
        name: pricetime
        port: 6222
        routes: ["nats://nats1:6222", "nats://nats2:6222", "nats://nats3:6222"]
      }

volumes:
  nats1:
  nats2:
  nats3:
