import type { CxNotification } from '../../../../cx/gateway.ts';
import type { MultimediaAuthRequest, ServerAssignmentRequest } from '../../../../cx/requests.ts';
import type { ShRequest } from '../../../../sh/requests.ts';
import { identityIn } from '../../../../trace/identity.ts';
import type { TraceEntry } from '../../../../trace/trace.ts';
import { type Rows, rowsOf } from '../../api/gateway.ts';
import { badge, labelOf, type Tone } from '../../ui/text.tsx';

const PAGE = 200;
const FATES: Record<NonNullable<TraceEntry['fate']>, Tone> = {
  delivered: 'good',
  retrying: 'warn',
  failed: 'bad',
  dropped: 'warn',
};

/** Newest first. */
export function newestEntries(count: number): Promise<Rows<TraceEntry>> {
  return rowsOf('/v1/admin/trace', 'entries', { limit: Math.min(PAGE, count) }, count);
}

type Asked = Partial<ShRequest & CxNotification & ServerAssignmentRequest & MultimediaAuthRequest>;

/** What a request or a notification is about, in a few words. */
export function topicOf(request: object): string {
  const { dataReference, dataReferences = [], serverAssignmentType, scheme, cx } = request as Asked;
  if (cx) return cx.command === 'RTR' ? cx.reasonCode : cx.changed.join(', ');
  return serverAssignmentType ?? scheme ?? (dataReference ?? dataReferences).join(', ');
}

/** Whom and what an entry is about, if its request could be read. */
export function subjectOf(entry: TraceEntry): { identity: string; data: string } {
  return { identity: identityIn(entry), data: topicOf(entry.request ?? {}) };
}

export function fateBadge({ fate }: TraceEntry) {
  return fate && badge(labelOf(fate), FATES[fate]);
}

export const answerName = ({ command }: TraceEntry): string => command.replace(/R$/, 'A');
