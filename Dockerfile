# Any Debian-based image with Python 3.11 or later and its venv module will do.
ARG BASE=python:3.12-slim

FROM ${BASE} AS build
# A base whose Python is Debian's own lacks the headers.
RUN apt-get update \
 && apt-get install -y --no-install-recommends gcc libc6-dev \
      $(test -x /usr/local/bin/python3 || echo python3-dev)
COPY . /source
RUN python3 -m venv /opt/pricetime \
 && /opt/pricetime/bin/pip install --no-cache-dir "/source[nats,web]"

FROM ${BASE}
COPY --from=build /opt/pricetime /opt/pricetime
RUN useradd --system --uid 10001 --no-create-home pricetime \
 && install -d -o pricetime /data
ENV PATH=/opt/pricetime/bin:/usr/local/bin:/usr/bin:/bin
USER 10001
VOLUME /data
EXPOSE 7001 7002 7003 7004 7005
HEALTHCHECK --interval=10s --timeout=5s --start-period=60s \
  CMD ["python3", "-c", "import http.client as h; c = h.HTTPConnection('127.0.0.1', 7003); c.request('GET', '/health'); exit(c.getresponse().status != 200)"]
ENTRYPOINT ["pricetime"]
CMD ["serve", "--host", "0.0.0.0", "--data", "/data"]
