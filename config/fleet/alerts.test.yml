rule_files: [alerts.yml]
evaluation_interval: 1m
tests:
  - name: A healthy fleet at a resting radar, with one short outage, raises nothing
    interval: 1m
    input_series:
      - { series: 'up{job="shardwatch"}', values: 1x120 }
      - { series: shardwatch_collector_broker_connected, values: 1x120 }
      - { series: shardwatch_collector_store_writable, values: 1x120 }
      - { series: 'shardwatch_unit_up{unit="a"}', values: 1x100 0 0 0 1x20 }
      - { series: 'shardwatch_unit_searching{unit="a"}', values: 1x100 0 0 0 1x20 }
      - { series: 'shardwatch_uptime_seconds{unit="a"}', values: 0+60x100 _ _ _ 0+60x20 }
      - { series: 'shardwatch_unit_missing_records{unit="a"}', values: 0x103 9 0x20 }
      - { series: 'shardwatch_unit_refused_total{unit="a"}', values: 3x120 }
      - { series: 'shardwatch_alarm{unit="a",code="no-transmission"}', values: 1x120 }
    promql_expr_test:
      - { expr: 'count_over_time(ALERTS{alertstate="firing"}[2h])', eval_time: 2h, exp_samples: [] }

  - name: Each fault of a unit raises its own alert
    interval: 1m
    input_series:
      - { series: 'up{job="shardwatch"}', values: 1x70 }
      - { series: shardwatch_collector_broker_connected, values: 1x70 }
      - { series: 'shardwatch_unit_up{unit="silent"}', values: 0x70 }
      - { series: 'shardwatch_unit_searching{unit="silent"}', values: 0x70 }
      - { series: 'shardwatch_unit_request_failing{unit="silent"}', values: 1x70 }
      - { series: 'shardwatch_alarm{unit="stalled",code="source-stalled"}', values: 1x70 }
      - { series: 'shardwatch_alarm{unit="hot",code="overheating"}', values: 1x70 }
      - { series: 'shardwatch_unit_up{unit="paused"}', values: 1x70 }
      - { series: 'shardwatch_unit_searching{unit="paused"}', values: 0x70 }
      - { series: 'shardwatch_uptime_seconds{unit="shaky"}', values: 0+60x20 0+60x10 0+60x10 0+60x30 }
      - { series: 'shardwatch_unit_up{unit="barred"}', values: 1x70 }
      - { series: 'shardwatch_unit_request_failing{unit="barred"}', values: 1x70 }
      - { series: 'shardwatch_unit_refused_total{unit="garbled"}', values: 0x60 1x10 }
    promql_expr_test:
      - expr: count by (alertname, unit, severity) (ALERTS{alertstate="firing"})
        eval_time: 70m
        exp_samples:
          - { labels: '{alertname="ShardwatchUnitSilent",unit="silent",severity="page"}', value: 1 }
          - { labels: '{alertname="ShardwatchUnitLosingPasses",unit="stalled",severity="page"}', value: 1 }
          - { labels: '{alertname="ShardwatchUnitAlarm",unit="hot",severity="ticket"}', value: 1 }
          - { labels: '{alertname="ShardwatchUnitNotSearching",unit="paused",severity="ticket"}', value: 1 }
          - { labels: '{alertname="ShardwatchUnitRestarting",unit="shaky",severity="ticket"}', value: 1 }
          - { labels: '{alertname="ShardwatchUnitNotCollected",unit="barred",severity="ticket"}', value: 1 }
          - { labels: '{alertname="ShardwatchUnitRefused",unit="garbled",severity="ticket"}', value: 1 }
    alert_rule_test:
      - alertname: ShardwatchUnitSilent
        eval_time: 6m
        exp_alerts:
          - exp_labels: { unit: silent, severity: page }
            exp_annotations: { summary: 'Unit silent is off, or its link is down.' }

  - name: A fault of the collector raises its own alert, and none for each unit
    interval: 1m
    input_series:
      - { series: 'up{job="shardwatch"}', values: 0x10 }
      - { series: shardwatch_collector_broker_connected, values: 0x10 }
      - { series: shardwatch_collector_store_writable, values: 0x10 }
      - { series: 'shardwatch_unit_up{unit="a"}', values: 0x10 }
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 10m
        exp_samples:
          - { labels: '{alertname="ShardwatchCollectorDown"}', value: 1 }
          - { labels: '{alertname="ShardwatchBrokerUnreachable"}', value: 1 }
          - { labels: '{alertname="ShardwatchCollectorStoreFailing"}', value: 1 }

  - name: A new cloud raises an alert for a day
    interval: 1m
    input_series:
      - { series: 'up{job="shardwatch"}', values: 1x10 }
      - { series: 'shardwatch_cloud_alert_timestamp_seconds{cloud="1"}', values: -90000x10 }
      - { series: 'shardwatch_cloud_alert_timestamp_seconds{cloud="2"}', values: 60x10 }
    promql_expr_test:
      - expr: count by (alertname, cloud) (ALERTS{alertstate="firing"})
        eval_time: 10m
        exp_samples:
          - { labels: '{alertname="ShardwatchNewCloud",cloud="2"}', value: 1 }
