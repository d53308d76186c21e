# yaml-language-server: $schema=../reference/gateway.schema.json
interworking:
  network: 0.2.262.2.9 # our own network identification
  profile: { subscriberCharge: true } # the exchange is to bill the tariffs that come from SIP
sctp:
  local: { address: 127.0.0.1, udpPort: 9899 }
  remote: { address: 127.0.0.1, udpPort: 9900 } # the exchange, or an STP
m3ua: { localPointCode: 1, remotePointCode: 2 }
isup: { circuits: [1-31], countryCode: "49" }
sip: { port: 5060, peers: [{ address: 127.0.0.1, port: 5070 }] }
media: [{ circuits: 1-31, address: 127.0.0.1, port: 20000 }] # your media gateway
