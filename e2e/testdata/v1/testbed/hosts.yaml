version: 1
hosts:
  pi1: {address: 127.0.0.1, ssh: pi@rack1, broker: true, port: 4333, cluster_port: 6333, agents: [a], costs: {a: /etc/starling/a.yaml}}
  pi2: {agents: [b], follow: [/usr/local/bin/read-sensor, --celsius], metrics: ":9464"}
