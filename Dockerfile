FROM python:3.11-slim AS build
RUN python -m venv /opt/trueup
WORKDIR /source
COPY pyproject.toml README.md requirements.txt ./
COPY ledger ledger
COPY streams streams
COPY trueup trueup
# The pins as constraints, so that the test tools among them are not installed.
RUN /opt/trueup/bin/pip install --no-cache-dir --constraint requirements.txt .

FROM python:3.11-slim
COPY --from=build /opt/trueup /opt/trueup
# A new volume takes the owner of the folder that it is mounted on.
RUN useradd --uid 10001 --no-create-home trueup && install -d -o trueup -g trueup /data
USER 10001
WORKDIR /data
ENV PATH=/opt/trueup/bin:$PATH TRUEUP_LEDGER=/data/trueup.db
ENTRYPOINT ["trueup"]
CMD ["--help"]
