// base/dom.ts, with the types of TypeScript's own DOM.
import * as dom from "../../../base/dom.js";

export type Child = Node | string;
type Attributes = Record<string, string | number>;

export const byId = dom.byId as unknown as <T extends HTMLElement = HTMLElement>(id: string) => T;
export const control = (id: string): HTMLInputElement => byId(id);

export const html = dom.tag as unknown as <Name extends keyof HTMLElementTagNameMap>(
  name: Name,
  attributes?: Attributes,
  ...children: Child[]
) => HTMLElementTagNameMap[Name];

export const svg = dom.shape as unknown as (
  name: string,
  attributes: Attributes,
  ...children: Child[]
) => SVGElement;

export function button(text: string, act: () => void): HTMLButtonElement {
  const made = html("button", { type: "button" }, text);
  made.addEventListener("click", act);
  return made;
}
