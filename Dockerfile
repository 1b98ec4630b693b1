ARG BASE=python:3.12-slim-bookworm

FROM $BASE AS build

RUN python -m venv /opt/markov-dro
WORKDIR /source
COPY pyproject.toml constraints.txt README.md ./
COPY solver_core solver_core
COPY service service
RUN /opt/markov-dro/bin/pip install --no-cache-dir --constraint constraints.txt ".[dask,postgres]"


FROM $BASE

COPY --from=build /opt/markov-dro /opt/markov-dro
ENV PATH=/opt/markov-dro/bin:$PATH \
    NUMBA_CACHE_DIR=/opt/markov-dro/kernels

# Kernels are cached for the building machine's processor; another kind compiles into /tmp at start.
# Any user may read them, and write to /data.
RUN python -c "from service.execution import tasks; tasks.warm_up()" \
    && chmod -R a+rX /opt/markov-dro/kernels \
    && useradd --uid 10001 --no-create-home --home-dir /tmp markov \
    && install -d -o markov -g markov -m 1777 /data

USER 10001
WORKDIR /tmp
ENV HOME=/tmp \
    MARKOV_DRO_DATA_DIR=/data \
    MARKOV_DRO_HOST=0.0.0.0

VOLUME /data
EXPOSE 8000
HEALTHCHECK --interval=15s --timeout=5s --start-period=180s \
    CMD ["python", "-c", "import http.client, os, sys; p = os.environ.get('MARKOV_DRO_PORT', ''); c = http.client.HTTPConnection('127.0.0.1', int(p) if p.isdigit() else 8000); c.request('GET', '/health/ready'); sys.exit(c.getresponse().status != 200)"]
CMD ["markov-dro", "serve"]
