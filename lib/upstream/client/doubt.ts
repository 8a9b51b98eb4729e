import { RESULTS, ShError } from '../../base/results.ts';
import { nextSequenceNumber } from '../../sh/repository.ts';
import type { RepositoryData } from '../../sh/sh-data.ts';

// An update that went unanswered may have been applied. The documents as they are afterwards often tell.

const SEQUENCE_NUMBERS = 65_535;

/** How many changes lead from one sequence number to another. Negative if the other is the earlier. */
export function changesBetween(from: number, to: number): number {
  if (to === nextSequenceNumber(from)) return 1;
  const ahead = to - from;
  // Only creation gives 0, so it is earlier than any other number.
  if (from === 0 || to === 0 || Math.abs(ahead) < SEQUENCE_NUMBERS / 2) return ahead;
  return ahead - Math.sign(ahead) * SEQUENCE_NUMBERS;
}

/** Without the layout that an HSS may change as it stores a document. */
export function bareContent(serviceData: string | undefined): string | undefined {
  return serviceData?.trim().replace(/>\s+</g, '><');
}

function fateOf(sent: RepositoryData, stored: RepositoryData | undefined): 'applied' | 'not applied' | 'unknown' {
  if (stored?.serviceData === undefined) return sent.serviceData === undefined ? 'applied' : 'unknown';
  const since = changesBetween(sent.sequenceNumber, stored.sequenceNumber);
  if (since > 0) return 'unknown';
  // A document that is there after its deletion may have been created again.
  if (since < 0) return sent.serviceData === undefined ? 'unknown' : 'not applied';
  return bareContent(sent.serviceData) === bareContent(stored.serviceData) ? 'applied' : 'not applied';
}

/** An update is applied whole or not at all, so one document that tells is enough. */
export function fateOfUpdate(sent: RepositoryData[], stored: RepositoryData[]): ReturnType<typeof fateOf> {
  const fates = sent.map((document) => {
    const now = stored.find(({ serviceIndication }) => serviceIndication === document.serviceIndication);
    return fateOf(document, now);
  });
  if (fates.includes('not applied')) return 'not applied';
  return fates.includes('applied') ? 'applied' : 'unknown';
}

export function outcomeUnknown(why: string): ShError {
  const advice = 'read the data, or send the update again under the same Idempotency-Key';
  const message = `the outcome of the update is unknown: ${why}; ${advice}`;
  return new ShError(RESULTS.UNABLE_TO_COMPLY, message, { outcomeUnknown: true });
}
