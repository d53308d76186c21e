// Elements for the two pages that run in a browser: the audit's report and the workbench.
// The little of the DOM that the report uses is declared here, since TypeScript's own would be global.

export interface Element {
  textContent: string;
  value: string;
  checked: boolean;
  hidden: boolean;
  setAttribute(name: string, value: string): void;
  append(...children: Child[]): void;
  replaceChildren(...children: Child[]): void;
  addEventListener(type: string, listener: (event: { key?: string }) => void): void;
  querySelectorAll(selector: string): Iterable<Element>;
  focus(): void;
  remove(): void;
}

/** A string becomes a text node. Nothing here is ever parsed as markup. */
export type Child = Element | string;
type Attributes = Record<string, string | number>;

declare const document: {
  getElementById(id: string): Element;
  createElementNS(namespace: string, name: string): Element;
};

export const byId = (id: string): Element => document.getElementById(id);

const maker =
  (namespace: string) =>
  (name: string, attributes: Attributes = {}, ...children: Child[]): Element => {
    const element = document.createElementNS(namespace, name);
    for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, String(value));
    element.append(...children);
    return element;
  };

export const tag = maker("http://www.w3.org/1999/xhtml");
export const shape = maker("http://www.w3.org/2000/svg");
