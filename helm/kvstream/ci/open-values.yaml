# Everything off.
auth: { enabled: false }
networkPolicy: { enabled: false }
history: { replicas: 1 }
gateway: { replicas: 1 }
logJson: false
