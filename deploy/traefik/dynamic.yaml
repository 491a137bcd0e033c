# Traefik in front of a service, asking safd about every request.
#
#   client -> :8080 Traefik -> 127.0.0.1:8000 the service
#                      `-----> 127.0.0.1:7400 safd, with ../envoy/safd.toml
#
#   traefik --entryPoints.web.address=:8080 --providers.file.filename=deploy/traefik/dynamic.yaml
http:
  routers:
    service:
      rule: PathPrefix(`/`)
      # No middleware after safd may change the host, method or path.
      middlewares: [no-look-alikes, safd]
      service: service
    # The service gets tokens, and never a password. Traefik tries the longer rule first.
    service-by-password:
      rule: HeaderRegexp(`Authorization`, `(?i)^basic`)
      middlewares: [no-look-alikes, safd, no-password]
      service: service

  middlewares:
    safd:
      forwardAuth:
        address: http://127.0.0.1:7400/forward-auth
        # If this were true, a client's own X-Forwarded-Uri could pick the path that is checked.
        trustForwardHeader: false
        # This replaces whatever the client sent under that name.
        authResponseHeaders: [X-Saf-User]
    # Some frameworks read these as X-Saf-User. An empty value removes a header. safd refuses a
    # request that has any other such spelling.
    no-look-alikes:
      headers:
        customRequestHeaders: { X_Saf_User: "", X_Saf-User: "", X-Saf_User: "" }
    no-password:
      headers:
        customRequestHeaders: { Authorization: "" }

  services:
    service:
      loadBalancer:
        servers:
          - url: http://127.0.0.1:8000
