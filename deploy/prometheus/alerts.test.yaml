# Each alert is quiet at the first time that is tried, and fires at the second. Samples are a minute apart.
rule_files: [alerts.yaml]

tests:
  - name: the last safd goes
    interval: 1m
    input_series:
      - series: safd_build_info{instance="a"}
        values: 1x5 stale
    alert_rule_test:
      - { alertname: SafdAbsent, eval_time: 10m }
      - alertname: SafdAbsent
        eval_time: 12m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations:
              summary: No safd is being scraped.

  - name: a safd is down, and so is something else
    interval: 1m
    input_series:
      - series: safd_build_info{instance="a"}
        values: 1x5 stale
      - series: up{instance="a"}
        values: 1x5 0x10
      - series: up{instance="other"}
        values: 0x16
    alert_rule_test:
      - { alertname: SafdDown, eval_time: 7m }
      - alertname: SafdDown
        eval_time: 15m
        exp_alerts:
          - exp_labels: { severity: critical, instance: a }
            exp_annotations:
              summary: a does not answer.

  - name: a start is not an outage
    interval: 1m
    input_series:
      - series: safd_ready{instance="a"}
        values: 0x3 1x5 0x10
    alert_rule_test:
      - { alertname: SafdNotReady, eval_time: 3m }
      - alertname: SafdNotReady
        eval_time: 16m
        exp_alerts:
          - exp_labels: { severity: critical, instance: a }
            exp_annotations:
              summary: a is not ready. Its /readyz says why.

  - name: refused callers do not count
    interval: 1m
    input_series:
      - series: safd_call_duration_seconds_count{instance="a", method="Auth"}
        values: 0+1000x30
      - series: safd_call_failures_total{instance="a", code="PERMISSION_DENIED"}
        values: 0+500x30
      - series: safd_call_failures_total{instance="a", code="UNAVAILABLE"}
        values: 0+5x15 100+50x15
    alert_rule_test:
      - { alertname: SafdCallsFailing, eval_time: 15m }
      - alertname: SafdCallsFailing
        eval_time: 30m
        exp_alerts:
          - exp_labels: { severity: critical, instance: a }
            exp_annotations:
              summary: a cannot answer over 1% of its calls.

  - name: the alert comes before --max-lag
    interval: 1m
    input_series:
      - series: safd_replication_lag_seconds{instance="a"}
        values: 1x5 61+60x5
    alert_rule_test:
      - { alertname: SafdReplicationLag, eval_time: 5m }
      - alertname: SafdReplicationLag
        eval_time: 7m
        exp_alerts:
          - exp_labels: { severity: critical, instance: a }
            exp_annotations:
              summary: a is out of touch with PostgreSQL or its upstreams.

  - name: a missed sync is an alert, and a server that never syncs is none
    interval: 1m
    input_series:
      - series: safd_sync_age_seconds{job="synced", instance="a"}
        values: 93300+60x10
      - series: safd_sync_age_seconds{job="synced", instance="follower"}
        values: NaN NaN NaN NaN NaN NaN NaN NaN
      - series: safd_sync_age_seconds{job="alone", instance="b"}
        values: NaN NaN NaN NaN NaN NaN NaN NaN
    alert_rule_test:
      - { alertname: SafdSyncOverdue, eval_time: 4m }
      - alertname: SafdSyncOverdue
        eval_time: 7m
        exp_alerts:
          - exp_labels: { severity: warning, job: synced }
            exp_annotations:
              summary: No sync with the mainframe has succeeded for 26 hours. Look at its timer and its last output.

  - name: a short failover passes, and a failed write does not
    interval: 1m
    input_series:
      - series: safd_store_writable{instance="a"}
        values: 1 0 1x3 0x5
    alert_rule_test:
      - { alertname: SafdStoreUnwritable, eval_time: 2m }
      - alertname: SafdStoreUnwritable
        eval_time: 8m
        exp_alerts:
          - exp_labels: { severity: critical, instance: a }
            exp_annotations:
              summary: a cannot store changes, not even revokes. `safctl status` says why.

  - name: the disk fills
    interval: 1m
    input_series:
      - series: safd_audit_writable{instance="a"}
        values: 1x5 0x5
    alert_rule_test:
      - { alertname: SafdAuditUnwritable, eval_time: 5m }
      - alertname: SafdAuditUnwritable
        eval_time: 7m
        exp_alerts:
          - exp_labels: { severity: critical, instance: a }
            exp_annotations:
              summary: a cannot write its audit journal. Look at its disk.

  - name: a busy consumer keeps up, and a stuck one does not
    interval: 1m
    input_series:
      - series: safd_audit_events_total{instance="a"}
        values: 0+100x40
      - series: safd_audit_consumer_lag_events{instance="a", consumer="otlp"}
        values: 50x40
      - series: safd_audit_consumer_lag_events{instance="a", consumer="upstream"}
        values: 0x19 100+100x20
    alert_rule_test:
      - { alertname: SafdAuditBacklog, eval_time: 30m }
      - alertname: SafdAuditBacklog
        eval_time: 40m
        exp_alerts:
          - exp_labels: { severity: warning, instance: a, consumer: upstream }
            exp_annotations:
              summary: a is 15 minutes late with audit events for upstream.

  - name: an export fails until the hard limit removes events, and a caller floods
    interval: 1m
    input_series:
      - series: safd_audit_export_failing{instance="a", consumer="otlp"}
        values: 0x5 1x10
      - series: safd_audit_removed_events_total{instance="a", kind="unsent"}
        values: 0x10 500x5
      - series: safd_audit_quota_refusals_total{instance="a"}
        values: 0x10 3x5
    alert_rule_test:
      - { alertname: SafdAuditExportFailing, eval_time: 8m }
      - { alertname: SafdAuditEventsLost, eval_time: 8m }
      - { alertname: SafdAuditQuotaExceeded, eval_time: 8m }
      - alertname: SafdAuditExportFailing
        eval_time: 12m
        exp_alerts:
          - exp_labels: { severity: warning, instance: a, consumer: otlp }
            exp_annotations:
              summary: a cannot send audit events to otlp. `safctl status` says why.
      - alertname: SafdAuditEventsLost
        eval_time: 12m
        exp_alerts:
          - exp_labels: { severity: warning, instance: a }
            exp_annotations:
              summary: a has lost audit events, or removed them early. `safctl status` says which.
      - alertname: SafdAuditQuotaExceeded
        eval_time: 12m
        exp_alerts:
          - exp_labels: { severity: warning, instance: a }
            exp_annotations:
              summary: A caller is flooding the audit journal of a. `safctl status` names it.

  - name: a policy file goes bad
    interval: 1m
    input_series:
      - series: safd_policy_error{instance="a"}
        values: 0x5 1x5
    alert_rule_test:
      - { alertname: SafdPolicyRejected, eval_time: 7m }
      - alertname: SafdPolicyRejected
        eval_time: 9m
        exp_alerts:
          - exp_labels: { severity: warning, instance: a }
            exp_annotations:
              summary: a has not loaded its policy files. Its log names the line.

  - name: all replicas raise one alert
    interval: 1m
    input_series:
      - series: safd_pending_refreshes{instance="a"}
        values: 1x70
      - series: safd_pending_refreshes{instance="b"}
        values: 1x70
    alert_rule_test:
      - { alertname: SafdRefreshPending, eval_time: 59m }
      - alertname: SafdRefreshPending
        eval_time: 61m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations:
              summary: Changes have awaited SETROPTS RACLIST REFRESH for an hour. `safctl status` names the classes.

  - name: denied checks are not failed sign-ons
    interval: 1m
    input_series:
      - series: safd_decisions_total{class="DATASET", outcome="violation"}
        values: 0+600x40
      - series: safd_decisions_total{class="USER", outcome="violation"}
        values: 0+6x20 300+300x20
    alert_rule_test:
      - { alertname: SafdSignOnFailures, eval_time: 20m }
      - alertname: SafdSignOnFailures
        eval_time: 40m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations:
              summary: More than one sign-on a second is failing. `safctl audit` shows whose.

  - name: a certificate enters its last week
    interval: 1m
    input_series:
      - series: safd_tls_expiry_timestamp_seconds{instance="a", certificate="server"}
        values: 606000x40
    alert_rule_test:
      - { alertname: SafdCertificateExpiring, eval_time: 30m }
      - alertname: SafdCertificateExpiring
        eval_time: 40m
        exp_alerts:
          - exp_labels: { severity: warning, instance: a, certificate: server }
            exp_annotations:
              summary: The server certificate of a has under 7 days left.

  - name: a renewal caught half-way passes
    interval: 1m
    input_series:
      - series: safd_tls_error{instance="a"}
        values: 0 1 0x5 1x10
    alert_rule_test:
      - { alertname: SafdCertificateRejected, eval_time: 6m }
      - alertname: SafdCertificateRejected
        eval_time: 15m
        exp_alerts:
          - exp_labels: { severity: warning, instance: a }
            exp_annotations:
              summary: a cannot load its new TLS files, and uses the old ones.

  - name: an issuer stays away
    interval: 1m
    input_series:
      - series: safd_oidc_keys_error{instance="a", issuer="login"}
        values: 1x20
    alert_rule_test:
      - { alertname: SafdIssuerKeysStale, eval_time: 10m }
      - alertname: SafdIssuerKeysStale
        eval_time: 20m
        exp_alerts:
          - exp_labels: { severity: warning, instance: a, issuer: login }
            exp_annotations:
              summary: a cannot get the keys of login.
