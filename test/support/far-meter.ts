// What a far end would bill, second by second and in cents (TS 29.658, 4.3.3). It shares no code
// with the product's meter.
const DAY = 86_400_000;
const centsOf = (amount) => (amount ? amount.currencyFactor * 10 ** (amount.currencyScale + 2) : 0);
const operatorOf = (network) => network.split(".").slice(0, 4).join(".");
const stepsOf = (tariff) => tariff?.communicationChargeSequenceCurrency ?? [];

class FarMeter {
  accounts = new Map();
  answered = false;
  sum = 0;

  change(account, tariff, now, restart) {
    account.current = tariff;
    if (!account.running || !restart) return;
    account.epoch = now;
    const [step] = stepsOf(tariff);
    if (step?.subTariffControl.oneTimeCharge) this.sum += centsOf(step.currencyFactorScale);
  }

  switchOver(account, now) {
    if (!account.next || account.switchAt > now) return;
    this.change(account, account.next, now, false);
    account.next = undefined;
  }

  begin(account, now) {
    if (account.running || account.stopped) return;
    account.running = true;
    if (!account.first) this.sum += centsOf(account.current.callSetupChargeCurrency);
    account.first ??= account.current;
    this.change(account, account.current, now, true);
  }

  tariff({ originationIdentification, chargingControlIndicators, chargingTariff }, side, now) {
    const operator = operatorOf(originationIdentification.networkIdentification);
    const account = this.accounts.get(operator) ?? { operator, side };
    this.accounts.set(operator, account);
    const { currentTariffCurrency: current, tariffSwitchCurrency: change } = chargingTariff.tariffCurrency;
    const ahead = change && (((change.tariffSwitchoverTime * 900_000 - now) % DAY) + DAY) % DAY;
    account.next = change?.nextTariffCurrency;
    account.switchAt = ahead > DAY - 900_000 ? now : now + ahead;
    const restart = chargingControlIndicators.immediateChangeOfActuallyAppliedTariff;
    if (current) this.change(account, account.switchAt === now ? account.next : current, now, restart);
    this.switchOver(account, now);
    if (!account.running)
      Object.assign(account, { stopped: false, delayed: chargingControlIndicators.delayUntilStart });
  }

  signal({ start, stop }, side, now) {
    const named = (start ?? stop).networkOperators?.map(operatorOf);
    for (const account of this.accounts.values()) {
      if (account.side !== side || account.stopped || named?.includes(account.operator) === false) continue;
      if (start) this.begin(account, now);
      else {
        const tariff = account.running ? account.first : account.current;
        if (stop.stopIndicators.callAttemptChargesApplicable)
          this.sum += centsOf(tariff.callAttemptChargeCurrency);
        Object.assign(account, { running: false, stopped: true, next: undefined });
      }
    }
  }

  see({ message, side }, now) {
    if (!message) this.answered = true;
    else if (message.aocrg) this.sum += centsOf(message.aocrg.addOncharge.addOnChargeCurrency);
    else if (message.crgt) this.tariff(message.crgt, side, now);
    else this.signal(message, side, now);
    for (const account of this.accounts.values())
      if (this.answered && !account.delayed) this.begin(account, now);
  }

  second({ current, epoch }, now) {
    const lengths = stepsOf(current).map(({ tariffDuration }) => tariffDuration || Infinity);
    let left = (now - epoch) / 1000;
    if (!current.tariffControlIndicators.nonCyclicTariff) left %= lengths.reduce((sum, one) => sum + one, 0);
    for (const [index, step] of stepsOf(current).entries()) {
      const due = !step.subTariffControl.oneTimeCharge || (left === 0 && epoch !== now);
      if (left >= 0 && left < lengths[index] && due) this.sum += centsOf(step.currencyFactorScale);
      left -= lengths[index];
    }
  }
}

/** `seen` lists `{ at, message, side }`, and `{ at }` for the answer, in order and on whole seconds. */
export function billedCents(seen, end) {
  const meter = new FarMeter();
  for (let now = seen[0]?.at ?? end; now <= end; now += 1000) {
    for (const account of meter.accounts.values()) meter.switchOver(account, now);
    for (const one of seen) if (one.at === now) meter.see(one, now);
    for (const account of meter.accounts.values())
      if (account.running && now < end) meter.second(account, now);
  }
  for (const { stopped, current } of meter.accounts.values())
    if (!meter.answered && !stopped) meter.sum += centsOf(current.callAttemptChargeCurrency);
  return Math.round(meter.sum);
}
