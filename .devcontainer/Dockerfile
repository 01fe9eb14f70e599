# The Python that the pins in constraints.txt were chosen for. The image also has bash and git.
FROM python:3.11-bookworm

# Not root, or on a Linux host the results written into the checkout would belong to root.
RUN useradd --create-home --shell /bin/bash researcher
