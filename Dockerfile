FROM python:3.12-slim

ENV PIP_NO_CACHE_DIR=1 PYTHONUNBUFFERED=1 NUMBA_CACHE_DIR=/var/cache/tofpeak

COPY requirements/run.txt /src/requirements/run.txt
RUN pip install -r /src/requirements/run.txt
COPY . /src
RUN pip install --no-deps /src \
    && useradd --uid 10001 --create-home tofpeak \
    && install -d -o tofpeak /data /var/cache/tofpeak

USER 10001
WORKDIR /data
# A processor of another model than the builder's compiles again, once, when a worker starts.
RUN python -c "from tofpeak.warm_up import warm_up; warm_up()"

VOLUME /data
EXPOSE 8000
CMD ["tofpeak", "serve", "--host", "0.0.0.0", "--data-dir", "/data"]
