# For `isup-sci serve --config`. Its keys are those of `interworking` in docs/reference/configuration.md.
network: 0.2.262.2.9
caps:
  perCall: "0.20" # so low that a timer ends the example hosts' call after two seconds
