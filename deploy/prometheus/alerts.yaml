# Alerts for safd. They assume no job name. `promtool test rules alerts.test.yaml` tests them.
groups:
  - name: safd
    rules:
      - alert: SafdAbsent
        expr: absent(safd_build_info)
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: No safd is being scraped.

      - alert: SafdDown
        expr: up == 0 and on (job, instance) last_over_time(safd_build_info[1d])
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} does not answer."

      - alert: SafdNotReady
        expr: safd_ready == 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} is not ready. Its /readyz says why."

      # A denial is an answer, and a caller's own mistakes have other codes.
      - alert: SafdCallsFailing
        expr: |
          sum by (job, instance) (rate(safd_call_failures_total{
            code=~"UNAVAILABLE|UNKNOWN|INTERNAL|RESOURCE_EXHAUSTED|DEADLINE_EXCEEDED"}[5m]))
          / sum by (job, instance) (rate(safd_call_duration_seconds_count[5m])) > 0.01
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} cannot answer over 1% of its calls."

      # At the default --max-lag, this leaves three minutes before the server stops answering.
      - alert: SafdReplicationLag
        expr: safd_replication_lag_seconds > 60
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} is out of touch with PostgreSQL or its upstreams."

      - alert: SafdStoreUnwritable
        expr: safd_store_writable == 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} cannot store changes, not even revokes. `safctl status` says why."

      - alert: SafdAuditUnwritable
        expr: safd_audit_writable == 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} cannot write its audit journal. Look at its disk."

      # The oldest unsent event was written before the window began.
      - alert: SafdAuditBacklog
        expr: |
          safd_audit_consumer_lag_events > ignoring (consumer) group_left ()
          (safd_audit_events_total - safd_audit_events_total offset 15m)
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} is 15 minutes late with audit events for {{ $labels.consumer }}."

      - alert: SafdAuditExportFailing
        expr: safd_audit_export_failing == 1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} cannot send audit events to {{ $labels.consumer }}. `safctl status` says why."

      - alert: SafdAuditEventsLost
        expr: |
          sum by (job, instance) (increase(safd_audit_removed_events_total[1h])) > 0
          or sum by (job, instance) (increase(safd_audit_undelivered_events_total[1h])) > 0
          or sum by (job, instance) (safd_audit_cut_short) > 0
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} has lost audit events, or removed them early. `safctl status` says which."

      - alert: SafdAuditQuotaExceeded
        expr: increase(safd_audit_quota_refusals_total[15m]) > 0
        labels: { severity: warning }
        annotations:
          summary: "A caller is flooding the audit journal of {{ $labels.instance }}. `safctl status` names it."

      - alert: SafdPolicyRejected
        expr: safd_policy_error == 1
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} has not loaded its policy files. Its log names the line."

      - alert: SafdRefreshPending
        expr: max by (job) (safd_pending_refreshes) > 0
        for: 1h
        labels: { severity: warning }
        annotations:
          summary: Changes have awaited SETROPTS RACLIST REFRESH for an hour. `safctl status` names the classes.

      # The metric is NaN, and this stays quiet, where no sync has ever run.
      - alert: SafdSyncOverdue
        expr: min by (job) (safd_sync_age_seconds) > 26 * 3600
        labels: { severity: warning }
        annotations:
          summary: No sync with the mainframe has succeeded for 26 hours. Look at its timer and its last output.

      - alert: SafdSignOnFailures
        expr: sum by (job) (rate(safd_decisions_total{class="USER", outcome="violation"}[5m])) > 1
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: More than one sign-on a second is failing. `safctl audit` shows whose.

      - alert: SafdCertificateExpiring
        expr: safd_tls_expiry_timestamp_seconds - time() < 7 * 86400
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "The {{ $labels.certificate }} certificate of {{ $labels.instance }} has under 7 days left."

      - alert: SafdCertificateRejected
        expr: safd_tls_error == 1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} cannot load its new TLS files, and uses the old ones."

      - alert: SafdIssuerKeysStale
        expr: safd_oidc_keys_error == 1
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} cannot get the keys of {{ $labels.issuer }}."
