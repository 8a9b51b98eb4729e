/** A copy of a list with one entry replaced in place, or added at the end. */
export function replacing<Entry>(list: Entry[] | undefined, entry: Entry, same: (other: Entry) => boolean): Entry[] {
  const index = list?.findIndex(same) ?? -1;
  return list && index >= 0 ? list.with(index, entry) : [...(list ?? []), entry];
}

export function defined<Members extends object>(members: Members): Members {
  return Object.fromEntries(Object.entries(members).filter(([, value]) => value !== undefined)) as Members;
}

export function chunks<Value>(values: Value[], size: number): Value[][] {
  return Array.from({ length: Math.ceil(values.length / size) }, (_, index) =>
    values.slice(index * size, (index + 1) * size),
  );
}

export function distinct<Value>(values: Value[]): Value[] {
  return values.length < 2 ? values : [...new Set(values)];
}

export function groupBy<Value>(values: Value[], nameOf: (value: Value) => string): Value[][] {
  const groups = new Map<string, Value[]>();
  for (const value of values) {
    const name = nameOf(value);
    const group = groups.get(name);
    if (group) group.push(value);
    else groups.set(name, [value]);
  }
  return [...groups.values()];
}
