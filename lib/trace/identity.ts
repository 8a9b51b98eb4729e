import type { TraceEntry } from './trace.ts';

interface Named {
  identity?: string;
  identities?: string[];
  privateIdentity?: string;
}

/** Whom an entry is about, if its request could be read. A SAR may name several public identities, or none. */
export function identityIn({ request = {} }: TraceEntry): string {
  const { identity, identities = [], privateIdentity = '' } = request as Named;
  return identity ?? (identities.join(', ') || privateIdentity);
}
