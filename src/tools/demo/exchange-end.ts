// A simulated exchange's end of one call, however its ISUP travels. It speaks the Charging ASE itself,
// and does not use the interworking function.

import { rel } from "../../protocol/isup/wire/causes.js";
import { type IsupMessage, type IsupType, parseIsup } from "../../protocol/isup/wire/message.js";
import { plain } from "../../protocol/isup/wire/parameters.js";
import { complete } from "../../protocol/isup/wire/progress.js";
import { appValues, attachBer, CHARGING_CONTEXT, carryBer, readApp } from "../../tariff/carrier/isup/app.js";
import { Reassembler } from "../../tariff/carrier/isup/reassembly.js";
import { decodeBer, encodeBer } from "../../tariff/convert/api.js";
import { originationOf } from "../../tariff/model/inspect.js";
import type { ChargingMessage, Crga, Identifier } from "../../tariff/model/messages.js";
import { Inbox } from "./inbox.js";

export const EXCHANGE_NETWORK = "0.2.262.1.1";
const NO_INSTRUCTIONS = { sendNotification: false, releaseCall: false };

export abstract class ExchangeEnd {
  readonly cic: number;
  readonly messages = new Inbox<IsupMessage>();
  readonly tariffs = new Inbox<ChargingMessage>();
  /** The release cause, once the other side has ended the call. */
  readonly ended = new Inbox<number>();
  /** Whether to accept a request; undefined sends no CRGA. */
  accepts: (request: ChargingMessage) => boolean | undefined = () => true;
  readonly own: Identifier;
  /** The receiver's identifier, from its first positive CRGA. */
  peer: Identifier | undefined;
  private readonly acknowledgements = new Inbox<Crga>();
  private readonly reassembler = new Reassembler();

  constructor(cic: number, own: Identifier) {
    this.cic = cic;
    this.own = own;
  }

  abstract send(message: Uint8Array): void;

  ring(): void {
    this.send(complete(this.cic, "ACM", true));
  }

  answer(): void {
    this.send(plain(this.cic, "ANM"));
  }

  hangUp(cause = 16): void {
    this.send(rel(this.cic, cause));
  }

  expect(type: IsupType, timeoutMs?: number): Promise<IsupMessage> {
    return this.messages.take(type, (message) => message.type === type, timeoutMs);
  }

  /** Sends a request, in `carrier` if one is given, and resolves with what its CRGA says. */
  async charge(request: ChargingMessage, carrier?: Uint8Array, timeoutMs?: number): Promise<boolean> {
    const ber = encodeBer(request);
    const attached = carrier && attachBer(parseIsup(carrier) as IsupMessage, ber, NO_INSTRUCTIONS);
    if (attached) this.send(attached);
    else this.sendBer(ber);
    const crga = await this.acknowledgements.take("CRGA", undefined, timeoutMs);
    if (crga.acknowledgementIndicators.accepted) this.peer ??= crga.originationIdentification;
    return crga.acknowledgementIndicators.accepted;
  }

  isupReceived(_octets: Uint8Array, message: IsupMessage | undefined): void {
    if (!message) return;
    const apps = appValues(message)
      .map(readApp)
      .filter(({ context }) => context === CHARGING_CONTEXT);
    for (const result of apps.flatMap((app) => this.reassembler.add(app))) {
      if (result.type === "whole" && result.ber.length > 0) this.receive(decodeBer(result.ber).message);
    }
    this.messages.put(message);
  }

  private sendBer(ber: Uint8Array): void {
    for (const message of carryBer(this.cic, ber, NO_INSTRUCTIONS, () => 1)) this.send(message);
  }

  private receive(message: ChargingMessage): void {
    if (message.crga) {
      this.acknowledgements.put(message.crga);
      return;
    }
    const accepted = this.accepts(message);
    const pair = { originationIdentification: this.own, destinationIdentification: originationOf(message) };
    if (accepted !== undefined)
      this.sendBer(encodeBer({ crga: { acknowledgementIndicators: { accepted }, ...pair } }));
    this.tariffs.put(message);
  }
}
