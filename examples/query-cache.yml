# Settings for the proxy. Run it with: query-cache --config query-cache.yml
# Only upstream is required. Paths are relative to this file. See docs/proxy.md.

upstream:
  - http://localhost:9200

host: 127.0.0.1
port: 9500
dataDir: /var/lib/query-cache

memory:
  size: 256mb

# To serve other machines, set host to 0.0.0.0, and name the proxy as browsers will.
# allowedHosts: [cache.example.com]
# tls: { cert: proxy.pem, key: proxy.key }

# For a cluster whose certificate comes from a private authority.
# upstreamTls: { ca: ca.pem }

# An account with the monitor privileges, for checking whether data has changed.
# Any value can come from an environment variable.
# probeAuth: { username: query_cache_probe, password: '${PROBE_PASSWORD}' }

# On OpenSearch security, an account that may read roles lets users with the same roles share. See docs/security.md.
# rolesAuth: { username: query_cache_roles, password: '${ROLES_PASSWORD}' }

# Another cluster, reached at http://127.0.0.1:9500/eu.
# clusters:
#   - path: /eu
#     nodes: [https://eu-1.example.com:9200, https://eu-2.example.com:9200]
#     keyPrefix: eu
#     timeouts: { connect: 2s, response: 10m }

# Lets these roles read statistics and metrics. Administrators of the cluster need no entry.
# admin:
#   readerRoles: [monitoring_user]

# These replace the default rules, until an administrator saves others in the app.
# rules:
#   - id: billing
#     match: { index: 'billing-*' }
#     cache: never
#   - id: node-list
#     match: { method: GET, path: /_nodes }
#     ttl: 5s
#   - id: charts
#     match: { kind: aggregations }
