# `sh-gateway serve`. The build context is the root of the repository:
#   docker build -f infra/serve/Dockerfile -t sh-gateway .
FROM node:24-slim AS build
WORKDIR /source
COPY package.json package-lock.json ./
COPY scripts scripts
RUN npm ci --ignore-scripts --no-audit --no-fund
COPY tsconfig.json ./
COPY examples examples
COPY lib lib
RUN node scripts/build.mjs && npm prune --omit=dev --omit=peer --ignore-scripts --no-audit --no-fund

FROM node:24-slim
WORKDIR /app
COPY --from=build /source/package.json ./
COPY --from=build /source/node_modules node_modules
COPY --from=build /source/dist dist
RUN install --directory --owner=node --group=node /data
USER node

# Every flag of `sh-gateway serve` has such a variable. A Diameter port needs no key, so it is off until it is asked for.
ENV SH_GATEWAY_HOST=0.0.0.0
ENV SH_GATEWAY_PORT=8080
ENV SH_GATEWAY_DATA=/data
ENV SH_GATEWAY_NO_DIAMETER=1
VOLUME /data
EXPOSE 8080

HEALTHCHECK --interval=15s --timeout=5s --start-period=30s CMD ["node", "-e", "fetch(`http://127.0.0.1:${process.env.SH_GATEWAY_PORT}/healthz`).then((r) => process.exit(r.ok ? 0 : 1), () => process.exit(1))"]
ENTRYPOINT ["node", "dist/cli.js"]
CMD ["serve"]
