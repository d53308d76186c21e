// Walks the elements of the loaded body for the direct reader. It never goes back, and builds no
// tree. A step that meets anything doubtful fails, and gives no reason.
import { MAX_DEPTH } from "../../../model/limits.js";
import { afterAttributes, type Namespace, namespaceOf, type Scope } from "./attributes.js";
import {
  afterBlanks,
  afterName,
  afterSpace,
  afterWord,
  COLON,
  GREATER,
  isEnd,
  isSpace,
  LESS,
  NOWHERE,
  octetAt,
  PLUS,
  SLASH,
  type Span,
  same,
} from "./tokens.js";

/** An element that is open. */
interface Frame extends Scope {
  /** Its name as written, and how much of that is the prefix with its colon. */
  at: number;
  length: number;
  prefix: number;
  /** It is an empty-element tag. */
  empty: boolean;
}

function indexOf(names: readonly Span[], first: number, at: number): number {
  for (let index = first; index < names.length; index++) {
    const name = names[index] as Span;
    if (!same(name.at, at, name.length)) continue;
    const next = octetAt(at + name.length);
    if (next === GREATER || next === SLASH || isSpace(next)) return index;
  }
  return -1;
}

export class Cursor {
  /** The root's namespace. An element in any other is doubtful. */
  namespace: Namespace | undefined = undefined;
  /** Where the last value lies. */
  from = NOWHERE;
  to = NOWHERE;
  private at = NOWHERE;
  private depth = 0;
  /** The first stands for the document. */
  private readonly frames: Frame[] = Array.from({ length: MAX_DEPTH }, () => ({
    at: NOWHERE,
    length: 0,
    prefix: 0,
    empty: false,
    bound: 0,
  }));

  /** Begins at the end of the XML declaration. */
  start(at: number): void {
    this.at = afterBlanks(at);
    this.depth = 0;
    this.namespace = undefined;
  }

  /**
   * Enters the next child if it is one of `names`, from `first` on, and gives its index. Else it
   * gives -1, and `leave` tells whether that was because no child is left.
   */
  enter(names: readonly Span[], first: number): number {
    const parent = this.frames[this.depth] as Frame;
    const at = this.at + 1;
    if (parent.empty || octetAt(at - 1) !== LESS || octetAt(at) === SLASH) return -1;
    // The parent's prefix is nearly always the child's, and trying it saves a search for the colon.
    let prefix = parent.prefix;
    let index = same(parent.at, at, prefix) ? indexOf(names, first, at + prefix) : -1;
    const inherited = index >= 0 && this.depth > 0;
    if (index < 0) {
      const colon = afterName(at);
      prefix = octetAt(colon) === COLON ? colon + 1 - at : 0;
      index = indexOf(names, first, at + prefix);
      if (index < 0) return -1;
    }
    const frame = this.frames[++this.depth] as Frame;
    frame.at = at;
    frame.length = prefix + (names[index] as Span).length;
    frame.prefix = prefix;
    frame.bound = parent.bound;
    frame.empty = false;
    const end = at + frame.length;
    this.at = afterBlanks(inherited && octetAt(end) === GREATER ? end + 1 : this.afterTag(frame));
    return index;
  }

  /** The rest of a start tag that has attributes or a prefix of its own, or is empty. */
  private afterTag(frame: Frame): number {
    let at = afterAttributes(frame.at + frame.length, frame);
    const namespace = namespaceOf(frame.at, Math.max(frame.prefix - 1, 0), frame);
    if (this.depth === 1) this.namespace = namespace;
    const empty = octetAt(at) === SLASH;
    if (empty) at++;
    if (namespace !== this.namespace || octetAt(at) !== GREATER) return NOWHERE;
    frame.empty = empty;
    return at + 1;
  }

  /** Finds the value of the open element, if it is one word, and leaves the element. */
  value(): boolean {
    const { at } = this;
    if ((this.frames[this.depth] as Frame).empty) return false;
    this.from = at;
    this.to = afterWord(octetAt(at) === PLUS ? at + 1 : at);
    this.at = afterBlanks(this.to);
    return this.to > at && this.leave();
  }

  /** Whether the open element ends here. */
  leave(): boolean {
    const frame = this.frames[this.depth--] as Frame;
    if (frame.empty) return true;
    const { at } = this;
    if (octetAt(at) !== LESS || octetAt(at + 1) !== SLASH || !same(frame.at, at + 2, frame.length))
      return false;
    const end = afterSpace(at + 2 + frame.length);
    if (octetAt(end) !== GREATER) return false;
    this.at = afterBlanks(end + 1);
    return true;
  }

  get finished(): boolean {
    return isEnd(this.at);
  }
}
