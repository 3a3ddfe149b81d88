# Untested: this file has not been run on a Docker engine. docs/install.md says how to use it.
services:
  vestibule:
    build: .
    ports: ["127.0.0.1:8400:8400"]
    environment:
      VESTIBULE_ISSUER: ${ISSUER:-http://localhost:8400}
      VESTIBULE_DATABASE_URL: postgres://postgres:${POSTGRES_PASSWORD:?}@postgres/postgres
      VESTIBULE_REDIS_URL: redis://redis
      VESTIBULE_MASTER_KEY: ${MASTER_KEY:?}
    volumes: [vestibule:/var/lib/vestibule]
    stop_grace_period: 20s
    restart: unless-stopped
    depends_on:
      postgres: { condition: service_healthy }
      redis: { condition: service_started }
  postgres:
    image: postgres:15
    environment:
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?}
    volumes: [postgres:/var/lib/postgresql/data]
    healthcheck: { test: pg_isready -h 127.0.0.1, interval: 2s, retries: 30 }
    restart: unless-stopped
  redis:
    image: redis:7
    restart: unless-stopped

volumes:
  vestibule:
  postgres:
