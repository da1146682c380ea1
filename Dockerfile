FROM node:26.15.0-bookworm-slim AS build
WORKDIR /app
COPY package.json package-lock.json .npmrc ./
RUN npm ci --ignore-scripts
COPY . .
RUN npm run build && npm prune --omit=dev --ignore-scripts && node scripts/prune.mjs

FROM node:26.15.0-bookworm-slim
# Temporal's native client reads the system's certificates, which the slim image lacks. Tesseract reads scans, and a
# page whose fonts are not embedded is drawn for it in DejaVu.
ARG OCR_LANGUAGES=eng
RUN apt-get update \
  && apt-get install --yes --no-install-recommends ca-certificates fonts-dejavu-core tesseract-ocr \
    $(printf 'tesseract-ocr-%s ' $OCR_LANGUAGES) \
  && rm -rf /var/lib/apt/lists/*
COPY --from=build /app/package.json /app/LICENSE /app/
COPY --from=build /app/node_modules /app/node_modules
COPY --from=build /app/dist /app/dist
RUN mkdir /data /cache && chown node /data /cache
USER node
ENV SMART_BATCHING_DATA=/data XDG_CACHE_HOME=/cache
VOLUME /cache
ENTRYPOINT ["node", "/app/dist/client/bin.js"]
CMD ["worker"]
