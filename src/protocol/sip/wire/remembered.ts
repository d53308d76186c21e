// Results are remembered by the text that was read, so a host may change a message between two calls.

const MAX_TEXTS = 256;
const MAX_LENGTH = 256;

/** For a text that is read several times in a row. Callers share the result, and must not change it. */
export function rememberLast<Result>(read: (text: string) => Result): (text: string) => Result {
  let last: string | undefined;
  let result: Result;
  return (text) => {
    if (text !== last) result = read(text);
    last = text;
    return result;
  };
}

/** For short texts that many messages have in common, such as a Content-Type. */
export function remember<Result>(read: (text: string) => Result): (text: string) => Result {
  const results = new Map<string, Result>();
  return rememberLast((text) => {
    if (text.length > MAX_LENGTH) return read(text);
    const known = results.get(text);
    if (known !== undefined) return known;
    if (results.size === MAX_TEXTS) results.clear();
    // A slice of a message would keep the whole message alive, so the key is a copy.
    const copy = ` ${text}`.slice(1);
    const result = read(copy);
    results.set(copy, result);
    return result;
  });
}
