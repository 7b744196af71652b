# From the root of the checkout:
#   docker build -f deploy/Dockerfile --target cpu -t hkdask:cpu .
#   docker build -f deploy/Dockerfile --target cuda -t hkdask:cuda .

FROM python:3.12-slim AS base
# Numba and CuPy cache their kernels in the home folder. Dask spills to the temporary one.
RUN useradd --uid 1000 --user-group --create-home hkdask \
    && install -d -o hkdask -g hkdask /data
ENV PYTHONUNBUFFERED=1
COPY . /src
WORKDIR /data
# No entry point, because the same image runs `dask scheduler` and the workers.
CMD ["hkdask", "--help"]

FROM base AS cuda
# The extra brings NVRTC and the CUDA runtime as wheels, so no CUDA base image is needed.
# 12 is the default because 13 cannot compile for the V100.
ARG CUDA=12
RUN pip install --no-cache-dir "/src[cuda${CUDA},dashboard,s3]"
# The driver comes from the host. Some Kubernetes device plug-ins mount it here without running ldconfig.
ENV NVIDIA_DRIVER_CAPABILITIES=compute,utility \
    LD_LIBRARY_PATH=/usr/local/nvidia/lib64
USER 1000:1000

# Last, so that it is the default target.
FROM base AS cpu
RUN pip install --no-cache-dir "/src[dashboard,s3]"
USER 1000:1000
