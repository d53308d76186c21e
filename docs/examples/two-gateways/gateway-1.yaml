# yaml-language-server: $schema=../../reference/gateway.schema.json
# Gateway 1 of 2. Each has a point code and circuits of its own; docs/gateway.md says why.
interworking:
  network: 0.2.262.2.1
sctp:
  mode: native
  local: { address: 192.0.2.1, port: 2911 }
  remote: { address: 192.0.2.2, port: 2905 } # the STP
m3ua:
  localPointCode: 11
  remotePointCode: 21
  register: true
  trafficMode: loadshare
isup:
  circuits: [1-30]
sip:
  port: 5081
  peers:
    - { address: 127.0.0.1, port: 5060 } # Kamailio
media:
  - { circuits: 1-30, address: 127.0.0.1, port: 21000 }
http:
  port: 9461
