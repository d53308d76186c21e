# yaml-language-server: $schema=../../reference/gateway.schema.json
# Gateway 2 of 2. Each has a point code and circuits of its own; docs/gateway.md says why.
interworking:
  network: 0.2.262.2.2
sctp:
  mode: native
  local: { address: 192.0.2.1, port: 2912 }
  remote: { address: 192.0.2.2, port: 2905 } # the STP
m3ua:
  localPointCode: 12
  remotePointCode: 22
  register: true
  trafficMode: loadshare
isup:
  circuits: [1-30]
sip:
  port: 5082
  peers:
    - { address: 127.0.0.1, port: 5060 } # Kamailio
media:
  - { circuits: 1-30, address: 127.0.0.1, port: 22000 }
http:
  port: 9462
