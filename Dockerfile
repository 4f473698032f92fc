# For CUDA 13, build with --build-arg EXTRA=cuda13. `docker run --gpus all` brings the driver.
FROM python:3.12-slim AS build
ARG EXTRA=cuda12
WORKDIR /source
COPY pyproject.toml README.md hatch_build.py ./
COPY gpuwalk gpuwalk
COPY kernels kernels
RUN python -m venv /opt/gpuwalk \
    && GPUWALK_SHIP=all /opt/gpuwalk/bin/pip install --no-cache-dir ".[${EXTRA}]"

FROM python:3.12-slim
COPY --from=build /opt/gpuwalk /opt/gpuwalk
# Any user may keep GPU kernels here. If it is read-only, gpuwalk finds CuPy another place.
RUN install -d -m 1777 /cache
ENV PATH=/opt/gpuwalk/bin:$PATH \
    XDG_CACHE_HOME=/cache \
    CUPY_CACHE_DIR=/cache/cupy \
    NVIDIA_VISIBLE_DEVICES=all \
    NVIDIA_DRIVER_CAPABILITIES=compute,utility
USER 1000
WORKDIR /data
ENTRYPOINT ["gpuwalk"]
CMD ["--help"]
