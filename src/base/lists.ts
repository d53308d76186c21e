// The lists that a call keeps are replaced and never changed, so that each is no larger than its content.
// Most are empty most of the time, and then all are this one.
export const NONE: readonly never[] = [];

/** `concat` would look up on every object whether it is to be spread, which takes longer than the copy. */
export function plus<T>(list: readonly T[], added: T): readonly T[] {
  return list.length === 0 ? [added] : list.toSpliced(list.length, 0, added);
}

export function minus<T>(list: readonly T[], removed: T): readonly T[] {
  const index = list.indexOf(removed);
  if (index < 0) return list;
  return list.length === 1 ? NONE : list.toSpliced(index, 1);
}
