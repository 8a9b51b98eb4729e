import { randomUUID } from 'node:crypto';
import { nextEndToEnd } from './connection.ts';

const STARTED = Math.floor(Date.now() / 1000);
/** Two processes may share one Origin-Host. */
const PROCESS = randomUUID().slice(0, 8);
let sessions = 0;

/** What a request keeps when it is sent again (RFC 6733 5.5.4). */
export interface RequestIds {
  sessionId: string;
  endToEnd: number;
}

export function newRequestIds(originHost: string): RequestIds {
  return { sessionId: `${originHost};${STARTED};${++sessions};${PROCESS}`, endToEnd: nextEndToEnd() };
}
