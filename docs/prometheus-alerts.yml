groups:
  - name: wecode
    rules:
      - alert: WecodeDaemonDown
        expr: up{job="wecode"} == 0 or wecode_healthy == 0
        for: 1m
        annotations:
          summary: "{{ $labels.instance }} cannot judge; GET /health says why"
      - alert: WecodeQueueNotMoving
        expr: max(wecode_queue_items{state="waiting"}) > 0 and sum(increase(wecode_results_total[5m])) == 0
        for: 2m
        annotations:
          summary: Items wait, and none has finished for five minutes
      - alert: WecodeStudentsWaiting
        expr: max(wecode_oldest_wait_seconds{type="judge"}) > 120
        for: 2m
        annotations:
          summary: A new submission has waited for over two minutes
      - alert: WecodeItemsNeedAnOperator
        expr: max(wecode_queue_items{state=~"held|set-aside"}) > 0
        for: 2m
        annotations:
          summary: Items are held or set aside; "wecode status" says why
      - alert: WecodeWorkersDying
        expr: increase(wecode_worker_restarts_total{kind="judge"}[10m]) > 5
        annotations:
          summary: Workers keep dying on {{ $labels.instance }}
      - alert: WecodeJobsFailing
        expr: sum(increase(wecode_job_runs_total{outcome="failed"}[15m])) > 0
        annotations:
          summary: A job has used up its tries; see "wecode job list --only failed"
