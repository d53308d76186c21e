# The race fills in the ports. Everything else is the default, logging included.
interworking: { network: 0.2.262.2.9, profile: { subscriberCharge: true } }
isup: { countryCode: "49" }
sip: { port: __sip__, peers: [{ address: 127.0.0.1, port: __service__ }] }
sipI: { port: __sipI__, peers: [{ address: 127.0.0.1, port: __caller__ }] }
