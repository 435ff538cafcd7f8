FROM python:3.12-slim

ENV PYTHONUNBUFFERED=1 PIP_NO_CACHE_DIR=1 TAILWATCH_HOST=0.0.0.0 TAILWATCH_DATA_DIR=/data

WORKDIR /src
COPY requirements.txt ./
RUN pip install -r requirements.txt
COPY pyproject.toml README.md ./
COPY app app
COPY backtests backtests
COPY migrations migrations
COPY tailwatch tailwatch
COPY worker worker
RUN pip install --no-deps . \
    && useradd --system --uid 10001 --create-home tailwatch \
    && install -d -o tailwatch /data

USER tailwatch
WORKDIR /data
RUN python -c "import backtests; backtests.warm_up()"
EXPOSE 8000
CMD ["tailwatch", "serve"]
