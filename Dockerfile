FROM python:3.12-slim-bookworm AS build

RUN python -m venv /opt/markov-dro
WORKDIR /source
COPY pyproject.toml constraints.txt README.md ./
COPY solver_core solver_core
COPY service service
RUN /opt/markov-dro/bin/pip install --no-cache-dir --constraint constraints.txt ".[dask,postgres]"


FROM python:3.12-slim-bookworm

COPY --from=build /opt/markov-dro /opt/markov-dro
RUN useradd --uid 10001 --create-home markov && install -d -o markov -g markov /data
USER 10001
WORKDIR /home/markov
ENV PATH=/opt/markov-dro/bin:$PATH \
    NUMBA_CACHE_DIR=/home/markov/kernels \
    MARKOV_DRO_DATA_DIR=/data \
    MARKOV_DRO_HOST=0.0.0.0

# Kernels are cached for the building machine's processor; another kind compiles once at start.
RUN python -c "import solver_core; solver_core.warm_up()"

VOLUME /data
EXPOSE 8000
HEALTHCHECK --interval=15s --timeout=5s --start-period=180s \
    CMD ["python", "-c", "import http.client, os, sys; c = http.client.HTTPConnection('127.0.0.1', int(os.environ.get('MARKOV_DRO_PORT', 8000))); c.request('GET', '/health/ready'); sys.exit(c.getresponse().status != 200)"]
CMD ["markov-dro", "serve"]
