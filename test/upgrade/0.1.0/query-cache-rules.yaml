rules:
  - id: curly
    match:
      index: "‘secret-*’"
    cache: never
  - id: capitals
    match:
      index: Audit-*
    cache: never
  - id: variable
    match:
      index: ${HIDDEN}
    cache: never
  - id: billing
    description: |-
      Never keep “Rechnungen”: größer als 1 €.
      Ask #finance first.
    enabled: true
    match:
      index:
        - billing-*
        - -billing-public
        - "*-payroll"
    cache: never
  - id: every condition
    enabled: false
    match:
      index: logs-*,metrics-*
      strategy:
        - ese
        - search
      kind: aggregations
      app: -discover
      dashboard:
        - Operations*
        - "“Big” screen"
        - "2026"
      space: default
      tenant: global_tenant
      user:
        - ann
        - "no"
      role: viewer
      window:
        min: 15m
        max: 7d
      method:
        - GET
        - post
      path: "*/_search"
    cache: always
    ttl: 10m
    staleWhileRevalidate: 1m
    staleIfError: 30m
    slices: always
  - id: every modifier
    match:
      index: web
    cache: auto
    ttl: auto
    slices: never
    modifiers:
      - key: query.*range.*
        action: round
        scope: query
        step: 100s
      - key: ?routing
        action: ignore
        scope: key
      - key: highlight
        action: remove
      - key: ext.note
        action: set
        value:
          text: ${NOT_A_VARIABLE}
          list:
            - 1
            - 2.5
            - null
            - true
      - key: "*.terms.host"
        action: sort
  - id: documents
    match:
      kind: documents
    ttl: exact
    slices: auto
  - id: rest
    ttl: 5m
