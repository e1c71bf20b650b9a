# Prometheus rules for the collector's /metrics, scraped as the job "shardwatch". "page" means that passes are being
# lost, or may be; "ticket" can wait for the next working day. Test changes with: promtool test rules alerts.test.yml
groups:
  - name: shardwatch-units
    rules:
      - alert: ShardwatchUnitSilent
        # Without a broker every unit is silent, and one alert says so.
        expr: shardwatch_unit_up == 0 unless on (job, instance) shardwatch_collector_broker_connected == 0
        for: 5m
        labels: { severity: page }
        annotations:
          summary: 'Unit {{ $labels.unit }} is off, or its link is down.'
      - alert: ShardwatchUnitLosingPasses
        expr: shardwatch_alarm{code=~"source-stalled|detector-crashed|disk-full"} == 1
        for: 5m
        labels: { severity: page }
        annotations:
          summary: 'Unit {{ $labels.unit }} has the alarm {{ $labels.code }}.'
      - alert: ShardwatchUnitAlarm
        # Radars rest between experiments, so no-transmission is left out.
        expr: shardwatch_alarm{code!~"source-stalled|detector-crashed|disk-full|no-transmission"} == 1
        for: 5m
        labels: { severity: ticket }
        annotations:
          summary: 'Unit {{ $labels.unit }} has the alarm {{ $labels.code }}.'
      - alert: ShardwatchUnitNotSearching
        expr: shardwatch_unit_searching == 0 and shardwatch_unit_up == 1
        for: 1h
        labels: { severity: ticket }
        annotations:
          summary: 'Unit {{ $labels.unit }} is heard, but has not searched for an hour.'
      - alert: ShardwatchUnitRestarting
        expr: resets(shardwatch_uptime_seconds[1h]) >= 3
        labels: { severity: ticket }
        annotations:
          summary: 'Unit {{ $labels.unit }} has restarted {{ $value }} times in an hour.'
      - alert: ShardwatchUnitNotCollected
        expr: (shardwatch_unit_missing_records > 0 or shardwatch_unit_request_failing == 1) and shardwatch_unit_up == 1
        for: 1h
        labels: { severity: ticket }
        annotations:
          summary: 'The collector has not caught up with unit {{ $labels.unit }} for an hour.'
      - alert: ShardwatchUnitRefused
        expr: increase(shardwatch_unit_refused_total[1h]) > 0
        labels: { severity: ticket }
        annotations:
          summary: 'The collector has refused messages from unit {{ $labels.unit }}. Its page says why.'
  - name: shardwatch-collector
    rules:
      - alert: ShardwatchCollectorDown
        expr: up{job="shardwatch"} == 0 or absent(up{job="shardwatch"})
        for: 5m
        labels: { severity: page }
        annotations:
          summary: 'The collector does not answer, so nobody is watching the units.'
      - alert: ShardwatchBrokerUnreachable
        expr: shardwatch_collector_broker_connected == 0
        for: 5m
        labels: { severity: page }
        annotations:
          summary: 'The collector cannot reach the broker, so nobody is watching the units.'
      - alert: ShardwatchCollectorStoreFailing
        expr: shardwatch_collector_store_writable == 0
        for: 5m
        labels: { severity: ticket }
        annotations:
          summary: "The collector's store cannot be written. The units keep their results meanwhile."
      - alert: ShardwatchCloudSearchFailing
        expr: shardwatch_collector_cloud_search_failing == 1
        for: 1h
        labels: { severity: ticket }
        annotations:
          summary: "The collector's search for clouds fails. Its log says why."
  - name: shardwatch-sky
    rules:
      - alert: ShardwatchNewCloud
        expr: time() - shardwatch_cloud_alert_timestamp_seconds < 86400
        labels: { severity: ticket }
        annotations:
          summary: 'Something may have broken up: cloud {{ $labels.cloud }} is new. Run shardwatch clouds.'
