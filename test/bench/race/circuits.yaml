# The race fills in the ports. The simulated exchange resets nothing, so the circuits are idle from the start.
interworking: { network: 0.2.262.2.9, profile: { subscriberCharge: true } }
isup: { countryCode: "49", circuits: [1-4095], resetAtStart: false }
sip: { port: __sip__, peers: [{ address: 127.0.0.1, port: __service__ }] }
sctp: { listen: true, local: { udpPort: __sipI__ }, remote: { udpPort: __caller__ } }
m3ua: { role: ipsp, localPointCode: 1, remotePointCode: 2 }
media: [{ circuits: 1-4095, address: 127.0.0.1, port: 30000 }]
