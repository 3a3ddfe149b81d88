# Untested: this file has not been run on a Docker engine.
FROM rust:1.95-bookworm AS build
WORKDIR /source
COPY . .
RUN make package

FROM debian:bookworm-slim
COPY --from=build /source/target/vestibule_*.deb /tmp/
RUN apt-get update && apt-get install --yes --no-install-recommends /tmp/vestibule_*.deb \
    && rm -rf /tmp/vestibule_*.deb /var/lib/apt/lists/*
USER vestibule
ENV VESTIBULE_LISTEN=0.0.0.0:8400 VESTIBULE_DATA_DIR=/var/lib/vestibule
VOLUME /var/lib/vestibule
EXPOSE 8400
ENTRYPOINT ["vestibule"]
CMD ["serve"]
