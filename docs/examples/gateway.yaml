# yaml-language-server: $schema=../reference/gateway.schema.json
# isup-sci gateway --config gateway.yaml
#
# docs/reference/configuration.md explains every key; these are the usual ones.
# One that is commented out shows its default, unless its comment says "unset".
# One behind ## is for TLS, and needs files of your own.
# Addresses are IP addresses, never names. Times are in milliseconds.

interworking:
  network: 0.2.262.2.9 # our networkIdentification, for the CRGAs that we send
  # agreedNetworks: [0.2.262.1] # unset: tariffs are taken from every network
  profile:
    # XML cannot say whether a tariff is to be billed. With false, the default, every tariff from
    # SIP reaches the exchange marked "advice only".
    subscriberCharge: false
  # caps:                       # unset, as is each key. Amounts are in quotes. See docs/caps.md
  #   currency: EUR             # a tariff in another is refused
  #   perMinute: "3.00"         # bounds every rate
  #   perCharge: "10.00"        # bounds each set-up, attempt, one-time and add-on charge
  #   perCall: "30.00"          # the call is released at the last moment that this pays for
  # onIsupFailure: continue     # or release: after a refusal by the exchange, or no CRGA
  # onRefusal: continue         # or release: after we have refused a tariff, which may leave the call free
  # onSipFailure: continue      # or release: after a tariff could not be delivered to SIP

sctp:
  # mode: udp                   # RFC 6951. Use kernel in production; native needs root. See docs/sctp.md
  # listen: false               # true waits for the peer to connect
  # reconnectMs: 10000          # the back-off grows from 100 to this
  local:
    address: 127.0.0.1 # in mode kernel, may be a list, for multi-homing
    # port: 2905
    udpPort: 9899
  remote: # packets from any other address are dropped
    address: 127.0.0.1 # likewise: list every address of the peer
    # port: 2905
    udpPort: 9900
  # associations:               # unset. For a pair of STPs. What an entry leaves out is taken from above
  #   - { remote: { address: 127.0.0.2 } }
  #   - { listen: true, local: { port: 2906 }, remote: { address: 127.0.0.3 } }

m3ua:
  # role: asp                   # toward an STP. Or ipsp, straight to the exchange
  localPointCode: 1 # 14 bits, as one number
  remotePointCode: 2 # the exchange. DATA from any other is dropped
  # networkIndicator: 2         # 0 international, 2 national
  # routingContext: 1           # unset
  # register: false             # true registers our point code as a routing key
  # aspIdentifier: 1            # unset
  # networkAppearance: 1        # unset. Sent in DATA, DAUD and the routing key; any other is refused
  # trafficMode: loadshare      # unset, which shares the load too. Or override: one association at a time
  # ackMs: 2000                 # T(ack)
  # heartbeatMs: 5000           # two unanswered beats end the association

isup:
  circuits: [1-15, 17-31]
  countryCode: "49" # unset: national numbers pass without a + and a country code
  # trunkGroup: premium         # unset. Its name in billing records
  # tariffSignalling: true      # false discards tariffs, and lets calls go on
  causes: ts29163 # its tables 9 and 18, as an IMS expects. The default is rfc3398
  # resetAtStart: true
  # overlap: false              # true collects digits from SAMs. With false, a SAM releases the call
  # minDigits: 1                # a shorter called number from the exchange is released with cause 28
  # maxDigits: 32               # in overlap, this many digits end the number
  # sendSt: false               # true ends the called number in our IAM with ST
  # portability: routingNumber  # how our IAM carries an rn. Or directoryNumber, or concatenated
  # routingDigits: 0            # the length of a routing number that the exchange puts before the called number
  # outageMs: 15000             # how long calls outlast a route that is down
  # t1Ms: 15000                 # between repeats of REL, a reset, blocking, unblocking and UPT
  # t2Ms: 180000                # a call that its user has suspended
  # t5Ms: 300000                # REL to RLC, before the circuit is reset
  # t6Ms: 60000                 # a call that the network has suspended
  # t7Ms: 20000                 # IAM to ACM
  # t8Ms: 15000                 # IAM to COT
  # t9Ms: 90000                 # ACM to ANM
  # tiw1Ms: 4000                # in overlap, the pause that ends the number
  # tiw2Ms: 4000                # INVITE to our ACM, if SIP has not rung by then

sip:
  address: 127.0.0.1 # UDP and TCP
  port: 5060
  # advertise: 192.0.2.1        # unset. For Via and Contact; needed with address 0.0.0.0
  # domain: ims.example         # unset: the URIs that we write name the peer's address
  ## tls:                       # unset. PEM files, relative to this file. See docs/tls.md
  ##   port: 5061
  ##   certificate: gateway.pem # ours, and then its chain
  ##   key: gateway.key
  ##   ca: ca.pem               # the authorities whose certificates a peer may show
  peers: # only these addresses are heard. Calls try them in this order. See docs/sip.md
    - address: 127.0.0.1
      port: 5070
      # transport: udp          # or tcp; or tls, whose default port is 5061
      ## name: sbc.ims.example  # unset: its address. With tls, what its certificate must bear
      # multipart: true         # false for a phone: tariffs then go only in INFO
      # ping: true              # false for a peer that does not answer OPTIONS
  # sessionMs: 600000           # the session timer that we ask for, at least 90000
  # probeMs: 60000              # between the probes of a call that has no such timer
  # failoverMs: 4000            # how long a peer may be silent before the next is tried
  # pingMs: 10000               # between the OPTIONS to each peer. See docs/gateway.md for an only peer
# The gateway carries no media. This says where a media gateway has each circuit's RTP:
# the first circuit of an entry at its port, the next at port + 2, and so on.
media:
  - circuits: 1-31
    address: 127.0.0.1
    port: 20000

# limits:
#   calls: 8192
#   callsPerSecond: 500         # unset: calls are refused only while the thread is behind
#   callMs: 3600000             # unset. Ends any call this long after it began
#   lingerMs: 4000              # how long a release waits for a last tariff to cross
#   drainMs: 30000              # how long SIGTERM waits for calls to end

# log:
#   level: info                 # debug, info, warn or error
#   format: text                # or json

# http:                         # unset: no port is opened. Serves /metrics and /health
#   address: 127.0.0.1
#   port: 9464

# billing:                      # unset: no P-Charging-Vector, no records, no advice, no prepaid
#   ioi: operator.example       # our inter-operator identifier
#   advice:                     # unset. SIP callers get advice of charge in place of the tariff
#     intervalMs: 60000         # between AOC-Ds
#   ro:                         # unset. Every call is prepaid. See docs/prepaid.md
#     originHost: prepaid.operator.example
#     originRealm: operator.example
#     destinationRealm: operator.example
#     servers:                  # in order of preference
#       - { address: 127.0.0.1, port: 3868 }
#     mode: time                # the server rates. With money, our meter does
#     currency: EUR             # unset. Of the accounts; money needs it
#     txMs: 10000               # Tx, the wait for an answer
#     failureHandling: terminate # after Tx, until the server sets it. Or continue, or retry-and-terminate
#     requestSeconds: 60        # how much of the call each request asks to cover
#     askAheadMs: 5000          # the next request goes this long before a grant runs out
#     releaseAheadMs: 100       # the release begins this long before the final grant runs out
#     ratingGroup: 1            # unset
#     serviceIdentifier: 1      # unset
#     serviceContextId: 16.32260@3gpp.org
#     includeAdviceOnly: false  # true counts tariffs that are marked as advice only
#     watchdogMs: 30000         # Tw
#     reconnectMs: 30000        # Tc
#   rf:                         # unset
#     originHost: mgcf.operator.example
#     originRealm: operator.example
#     destinationRealm: operator.example
#     servers:                  # the best first
#       - { address: 127.0.0.1, port: 3868 }
#     spool: spool              # a directory, relative to this file
#     spoolLimitBytes: 268435456
#     tariffAs: xml             # or rate-elements
#     includeAdviceOnly: false
#     watchdogMs: 30000         # Tw
#     reconnectMs: 30000        # Tc
#     answerTimeoutMs: 10000
