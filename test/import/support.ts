import { afterAll, beforeAll, beforeEach } from 'vitest';
import { getLab } from '../../lib/lab/labs.ts';
import { withCredentials } from '../../lib/provision/credentials.ts';
import { startLab } from '../support/lab.ts';

export const REALM = 'ims.example.net';
export const SERVER = { originHost: 'as1.example.net', key: 'import-test-key-for-as1-0', permissions: 'all' };

export function subscriber(id: string, more = {}, numbers = {}) {
  return {
    id,
    privateIdentities: [{ id: `${id}@${REALM}`, ...numbers }],
    publicIdentities: [{ uri: `sip:${id}@${REALM}` }],
    ...more,
  };
}

/** A running gateway, in which each test has a lab of its own. */
export function useLab(store, start: object = { realm: REALM }) {
  let gateway: Awaited<ReturnType<typeof startLab>>;
  let labs = 0;
  const lab = {
    url: '',
    key: '',
    async call(method, path, body?, key = lab.key) {
      const sent = body === undefined || typeof body === 'string' || body instanceof Uint8Array;
      const response = await fetch(lab.url + path, {
        method,
        headers: { authorization: `Bearer ${key}`, ...(!sent && { 'content-type': 'application/json' }) },
        body: sent ? body : JSON.stringify(body),
      });
      return { status: response.status, body: await response.json() };
    },
    post: (file, query = '') => lab.call('POST', `/v1/admin/import?${query}`, file),
    /** The report of an import that must be answered with 200. */
    async import(file, query = '') {
      const { status, body } = await lab.post(file, query);
      if (status !== 200) throw new Error(`${status}: ${body.detail}`);
      return body;
    },
    /** The secrets that no route shows, by private identity. */
    async credentials() {
      const { subscribers } = await lab.export();
      const entries = await withCredentials(await getLab(gateway.core.labs, `import-${labs}`), subscribers);
      const identities = entries.flatMap((entry) => entry.privateIdentities).filter((it) => it.credentials);
      return Object.fromEntries(identities.map(({ id, credentials }) => [id, credentials]));
    },
    dispatched: () => gateway.dispatched(),
    export: async () => (await lab.call('GET', '/v1/admin/export')).body,
    /** By id. */
    async subscribers() {
      return Object.fromEntries(((await lab.export()).subscribers ?? []).map((entry) => [entry.id, entry]));
    },
    /** Adds an AS, and gives a function that sends its UDRs. */
    async puller() {
      const { credentials } = await lab.import({ applicationServers: [{ ...SERVER, key: undefined }] });
      return async (identity, dataReference, more = {}) => {
        const query = new URLSearchParams({ identity, dataReference, ...more });
        const { body } = await lab.call('GET', `/v1/user-data?${query}`, undefined, credentials[0].key);
        return body.userData ?? body.result.code;
      };
    },
    async renew(file = start, terms = {}) {
      lab.key = (
        await lab.call('POST', '/v1/labs', { id: `import-${++labs}`, ...terms }, gateway.adminKey)
      ).body.adminKey;
      await lab.import(file);
    },
  };
  beforeAll(async () => {
    gateway = await startLab({ store });
    lab.url = gateway.url;
  });
  beforeEach(() => lab.renew());
  afterAll(() => gateway?.close());
  return lab;
}
