/** A resource with its entity tag. `etag` is not enumerable, so a copy of the resource can be sent back as it is. */
export type Tagged<Value> = Value & { readonly etag: string };

/** What a change asks of the stored resource. If that does not hold, it fails with the status 412. */
export interface Conditions {
  /** The `etag` that was read. */
  ifMatch?: string | undefined;
  /** `*` only creates. */
  ifNoneMatch?: string | undefined;
}

export function conditionHeaders({ ifMatch, ifNoneMatch }: Conditions = {}): Record<string, string | undefined> {
  return { 'If-Match': ifMatch, 'If-None-Match': ifNoneMatch };
}

export async function withTag<Value>(answering: Promise<Response>): Promise<Tagged<Value>> {
  const response = await answering;
  const value = (await response.json()) as Tagged<Value>;
  return Object.defineProperty(value, 'etag', { value: response.headers.get('ETag') ?? undefined });
}
