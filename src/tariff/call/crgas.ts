// Ties each CRGA to its request, and learns the identifier pairs (TS 29.658, 4.3.4). A CRGA has no
// sequence number: all that is sure is that an instance's CRGAs come in the order of its requests.

import { NONE, plus } from "../../base/lists.js";
import { isTariff, originationOf, sameIdentifier } from "../model/inspect.js";
import type { ChargingMessage, Crga, Identifier } from "../model/messages.js";
import type { TariffRequest } from "./request.js";

export interface Asked {
  request: TariffRequest;
  message: ChargingMessage;
  compensating: boolean;
  at: number;
  /** See `appKey`. */
  key: string;
  /** It went without a destination identifier. */
  unpaired: boolean;
  /** The CRGA that came in its turn. That is surely its own only once every request has one. */
  accepted: boolean | undefined;
}

interface Instance {
  readonly origin: Identifier;
  pair: Identifier | undefined;
  /** From a refusal, which may be for the want of a pair whose CRGA was lost. */
  guess: Identifier | undefined;
  asked: readonly Asked[];
}

export interface Acknowledgement {
  /** How many requests it may answer. */
  candidates: number;
  /** The requests whose answers are now sure. */
  settled: readonly Asked[];
  /** Of those, the ones that were refused for going ahead of the CRGA that gave the pair. */
  premature: readonly Asked[];
}

/** A CRGA that is later than this is not taken to be among those of newer requests. */
const LATE_MS = 60_000;
const MAX_ASKED = 64;

function takeAll(instance: Instance): readonly Asked[] {
  const { asked } = instance;
  instance.asked = NONE;
  return asked;
}

export class Crgas {
  private instances: readonly Instance[] = NONE;

  destinationOf(origin: Identifier): Identifier | undefined {
    const instance = this.instanceOf(origin);
    return instance?.pair ?? instance?.guess;
  }

  ask(
    request: TariffRequest,
    message: ChargingMessage,
    compensating: boolean,
    at: number,
    key: string,
  ): void {
    const origin = originationOf(message);
    const known = this.instanceOf(origin);
    const instance = known ?? { origin, pair: undefined, guess: undefined, asked: NONE };
    if (!known) this.instances = plus(this.instances, instance);
    const { asked } = instance;
    const recent = asked.length < MAX_ASKED && asked.some((one) => at - one.at <= LATE_MS);
    const unpaired = !instance.pair && !instance.guess;
    instance.asked = plus(recent ? asked : NONE, {
      request,
      message,
      compensating,
      at,
      key,
      unpaired,
      accepted: undefined,
    });
  }

  /** No CRGA will come for this request. */
  cancel(request: TariffRequest): void {
    for (const instance of this.instances)
      instance.asked = instance.asked.filter((one) => one.request !== request);
  }

  /** Takes out the oldest such request, which never arrived. A CRGA that was put down to it is the next one's. */
  lose(isLost: (one: Asked) => boolean): { lost: Asked; settled: readonly Asked[] } | undefined {
    const instance = this.instances.find(({ asked }) => asked.some(isLost));
    const lost = instance?.asked.find(isLost);
    if (!instance || !lost) return undefined;
    const answers = instance.asked.flatMap(({ accepted }) => accepted ?? []);
    instance.asked = instance.asked.filter((one) => one !== lost);
    for (const [index, one] of instance.asked.entries()) one.accepted = answers[index];
    return { lost, settled: answers.length === instance.asked.length ? takeAll(instance) : NONE };
  }

  /** Undefined for a CRGA that answers nothing of ours. */
  receive(crga: Crga): Acknowledgement | undefined {
    const { originationIdentification: receiver, acknowledgementIndicators } = crga;
    const { accepted } = acknowledgementIndicators;
    const instance = this.instanceOf(crga.destinationIdentification);
    const open = instance?.asked.filter((one) => one.accepted === undefined) ?? [];
    const first = open[0];
    if (!instance || !first || !sameIdentifier(instance.pair ?? receiver, receiver)) return undefined;
    first.accepted = accepted;
    if (accepted && isTariff(first.message)) instance.pair = receiver;
    instance.guess = open.length > 1 && !instance.guess ? receiver : undefined;
    const settled = open.length === 1 ? takeAll(instance) : NONE;
    if (settled.length < 2) return { candidates: open.length, settled, premature: NONE };
    const pairedAt = settled.findIndex((one) => one.accepted && isTariff(one.message));
    const premature = settled.filter(
      (one, index) => pairedAt >= 0 && index > pairedAt && one.unpaired && !one.accepted,
    );
    return { candidates: open.length, settled, premature };
  }

  private instanceOf(origin: Identifier): Instance | undefined {
    for (const one of this.instances) if (sameIdentifier(one.origin, origin)) return one;
    return undefined;
  }
}
