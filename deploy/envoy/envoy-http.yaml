# Envoy in front of a service, asking safd about every request over plain HTTP.
# Prefer envoy.yaml, which uses gRPC, wherever there is a choice.
#
#   client -> :8080 Envoy -> 127.0.0.1:8000 the service
#                     `----> 127.0.0.1:7400 safd, with safd.toml from this folder
#
# The three share a network namespace, as in a pod. The service must listen on loopback only.
static_resources:
  listeners:
    - name: front
      address:
        socket_address: { address: 0.0.0.0, port_value: 8080 }
      filter_chains:
        - filters:
            - name: envoy.filters.network.http_connection_manager
              typed_config:
                "@type": type.googleapis.com/envoy.extensions.filters.network.http_connection_manager.v3.HttpConnectionManager
                stat_prefix: front
                use_remote_address: true
                request_headers_timeout: 10s
                # safd and the service see the path as it was sent, and safd refuses an ambiguous one.
                normalize_path: false
                merge_slashes: false
                path_with_escaped_slashes_action: KEEP_UNCHANGED
                upgrade_configs: [{ upgrade_type: websocket }]
                route_config:
                  virtual_hosts:
                    - name: service
                      domains: ["*"]
                      routes:
                        - match: { prefix: / }
                          route: { cluster: service }
                # No filter after ext_authz, and no route, may change the host, method or path.
                http_filters:
                  - name: envoy.filters.http.ext_authz
                    typed_config:
                      "@type": type.googleapis.com/envoy.extensions.filters.http.ext_authz.v3.ExtAuthz
                      transport_api_version: V3
                      http_service:
                        # The timeout leaves room for hashing a password.
                        server_uri: { uri: "http://safd", cluster: safd, timeout: 5s }
                        path_prefix: /forward-auth
                        authorization_response:
                          # This replaces whatever the client sent under that name.
                          allowed_upstream_headers:
                            patterns: [{ exact: x-saf-user }]
                      # safd must see each header that could override the method or imitate X-Saf-User.
                      allowed_headers:
                        patterns: [{ prefix: x }, { exact: authorization }, { exact: traceparent }]
                      disallowed_headers:
                        patterns: [{ prefix: x-forwarded- }]
                      # In this mode Envoy takes safd's 503 for a failure, and a client can cause one.
                      failure_mode_allow: false
                      status_on_error: { code: ServiceUnavailable }
                  - name: envoy.filters.http.router
                    typed_config:
                      "@type": type.googleapis.com/envoy.extensions.filters.http.router.v3.Router

  clusters:
    - name: service
      connect_timeout: 1s
      # The service is spoken to as the client speaks, so a gRPC service gets HTTP/2.
      typed_extension_protocol_options:
        envoy.extensions.upstreams.http.v3.HttpProtocolOptions:
          "@type": type.googleapis.com/envoy.extensions.upstreams.http.v3.HttpProtocolOptions
          use_downstream_protocol_config:
            http_protocol_options: {}
            http2_protocol_options: {}
      load_assignment:
        cluster_name: service
        endpoints:
          - lb_endpoints:
              - endpoint:
                  address:
                    socket_address: { address: 127.0.0.1, port_value: 8000 }
    - name: safd
      connect_timeout: 1s
      load_assignment:
        cluster_name: safd
        endpoints:
          - lb_endpoints:
              - endpoint:
                  address:
                    socket_address: { address: 127.0.0.1, port_value: 7400 }
