import type { Answer } from '../../sh/gateway.ts';
import { type ServerFlags, serverClient } from '../as-server.ts';

export type Procedure = 'pull' | 'subscribe' | 'unsubscribe';

/** The parameters of a request as they were typed. The target checks them. */
export type Query = object;

export interface UserData {
  type: 'xml' | 'json';
  text: string;
}

/** Where `udr`, `pur` and `snr` go: to a gateway over HTTP, or to an HSS over Diameter. */
export interface Target {
  ask(procedure: Procedure, query: Query): Promise<Answer>;
  /** Gives the answer's User-Data, if it has any. */
  askForXml(procedure: Procedure, query: Query): Promise<string | undefined>;
  update(query: Query, userData: UserData, idempotencyKey: string | undefined): Promise<Answer>;
}

const ROUTES: Record<Procedure, [method: string, path: string]> = {
  pull: ['GET', '/v1/user-data'],
  subscribe: ['PUT', '/v1/subscriptions'],
  unsubscribe: ['DELETE', '/v1/subscriptions'],
};

export function gatewayTarget(flags: ServerFlags): Target {
  const client = serverClient(flags);
  return {
    ask: (procedure, query) => client.request(...ROUTES[procedure], { query }),
    async askForXml(procedure, query) {
      const response = await client.fetch(...ROUTES[procedure], { query, headers: { Accept: 'application/xml' } });
      return response.status === 200 ? response.text() : undefined;
    },
    update(query, { type, text }, idempotencyKey) {
      const headers = { 'Idempotency-Key': idempotencyKey, 'Content-Type': `application/${type}; charset=utf-8` };
      return client.request('PATCH', '/v1/user-data', { query, body: Buffer.from(text), headers });
    },
  };
}
