# yaml-language-server: $schema=../reference/gateway.schema.json
# isup-sci gateway --config sip-i.yaml
#
# The gateway between two SIP trunks: plain SIP on one side, and SIP with ISUP in its bodies (SIP-I,
# Q.1912.5 profile C) on the other. It runs as it stands, on loopback and without root.
# There is no sctp, m3ua, media or isup.circuits: SDP passes through, so audio flows end to end.
#
# A key that is commented out shows its default, unless its comment says "unset".
# docs/reference/configuration.md has the rest: limits, log, http, billing, and more of interworking and sip.
# Addresses are IP addresses, never names.

interworking:
  network: 0.2.262.2.9 # our networkIdentification, for the CRGAs that we send
  profile:
    # XML cannot say whether a tariff is to be billed. With false, the default, every tariff from
    # plain SIP reaches the SIP-I side marked "advice only".
    subscriberCharge: false

isup:
  countryCode: "49" # unset: national numbers pass without a + and a country code

# The plain side, where a tariff is application/vnd.etsi.sci+xml. No ISUP is sent or taken here.
sip:
  address: 127.0.0.1 # UDP and TCP
  port: 5060
  peers: # only these addresses are heard. Calls from the SIP-I side try them in this order
    - address: 127.0.0.1
      port: 5070
      # transport: udp          # or tcp, or tls
      # multipart: true         # false for a phone: tariffs then go only in INFO
# The SIP-I side, where a tariff is in the ISUP. It takes the keys of sip, and needs a port of its own.
sipI:
  address: 127.0.0.1
  port: 5080
  # ISUP can set a charge, and shows withheld numbers. List only peers that you trust with both.
  peers:
    - address: 127.0.0.1
      port: 5090
      # transport: udp
  # isup:                       # how we label the bodies that we send (RFC 3204)
  #   version: itu-t92+
  #   base: itu-t92+            # unset
  #   handling: required        # or optional: a peer that does not know ISUP then takes the call without tariffs
