FROM python:3.11-slim AS build
COPY . /source
RUN python -m venv /opt/gridclear \
    && /opt/gridclear/bin/pip install --no-cache-dir --constraint /source/constraints.txt /source

FROM python:3.11-slim
COPY --from=build /opt/gridclear /opt/gridclear
# A new volume takes the owner of the folder that it covers.
RUN useradd --create-home --uid 10001 gridclear && install -d -m 700 -o gridclear /var/lib/gridclear
USER gridclear
WORKDIR /home/gridclear
ENV PATH=/opt/gridclear/bin:$PATH
EXPOSE 8000
ENTRYPOINT ["gridclear"]
CMD ["serve", "--host", "0.0.0.0"]
