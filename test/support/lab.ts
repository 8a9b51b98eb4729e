import { randomUUID } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { inject } from 'vitest';
import { SILENT } from '../../lib/base/log.ts';
import { dispatch } from '../../lib/notify/dispatch/dispatch.ts';
import { runGateway } from '../../lib/server/run.ts';
import { openDynamoDb, openEmbedded } from '../../lib/server/storage.ts';
import { documentsOf, isWatched } from '../../lib/store/keys.ts';
import { startFront } from './front.ts';
import { applicationServer, call } from './http.ts';
import { testLab } from './lab-file.ts';

export * from './lab-file.ts';

/** The run's moto, if there is one. */
export const DYNAMODB = inject('dynamodb');
/** For `describe.each`. */
export const STORES = DYNAMODB ? ['dynamodb', 'embedded'] : ['embedded'];

/** The same for a test of what ASs see, with a front that has a second gateway as its HSS. */
export const GATEWAYS = [...STORES, 'front'];

/** Watches the real store and its real feed, so that a test can hold dispatch back, and know when it has caught up. */
function observed({ store, feed }, progress) {
  const commit = store.commit.bind(store);
  store.commit = async (writes) => {
    const keys = writes.flatMap(({ revise }) => (revise && isWatched(revise) ? revise : []));
    const conflicts = await commit(writes);
    // A first version is an insertion, which the feed leaves out.
    if (conflicts.length === 0) for (const key of keys) progress.written.set(`${key.pk} ${key.sk}`, key);
    return conflicts;
  };
  const gated = (handler, signal) =>
    feed(async (changes) => {
      while (progress.held) {
        if (signal.aborted) throw new Error('stopped while dispatch was held');
        await setTimeout(10);
      }
      await handler(changes);
      for (const { after } of changes) progress.dispatched.set(`${after.pk} ${after.sk}`, after.version);
      progress.changes.push(...changes);
    }, signal);
  return { store, feed: gated };
}

/**
 * Starts a real gateway on free loopback ports, and imports `lab` through its front door.
 * Further options are those of `runGateway`; `endpoint` puts a proxy before moto.
 */
export async function startLab({
  store = 'embedded',
  lab = testLab(),
  diameter,
  endpoint = DYNAMODB,
  table = `test-${randomUUID()}`,
  ...options
} = {}) {
  if (store === 'front') return startFront(startLab, { lab, diameter, ...options });
  const folder = mkdtempSync(join(tmpdir(), 'sh-test-'));
  const progress = { held: false, written: new Map(), dispatched: new Map(), changes: [] };
  const keys = new Map();
  let running: Awaited<ReturnType<typeof runGateway>>;

  const self = {
    folder,
    table,
    adminKey: options.adminKey ?? `admin-${randomUUID()}`,
    /** By Origin-Host: { key, secret }, chosen or generated. */
    credentials: keys,
    /** Every change that dispatch has handled. */
    changes: progress.changes,
    /** Each gives { status, code, headers, text, body }. */
    call: (key, ...rest) => call(self.url, key, ...rest),
    admin: (...rest) => self.call(self.adminKey, ...rest),
    event: (type, identity, more) => self.admin('POST', '/v1/admin/events', { type, identity, ...more }),
    put: (entry) => self.admin('PUT', `/v1/admin/subscribers/${encodeURIComponent(entry.id)}`, entry),
    async putServer(entry) {
      const answer = await self.admin('PUT', `/v1/admin/application-servers/${entry.originHost}`, entry);
      remember({
        originHost: entry.originHost,
        key: entry.key ?? answer.body.key,
        secret: entry.webhook?.secret ?? answer.body.webhook?.secret,
      });
      return answer;
    },
    /** An AS over HTTP (see http.ts): with its own key, or else through the bridge key. */
    as: (originHost) =>
      applicationServer((method, path, body, headers) => {
        const key = keys.get(originHost)?.key;
        return self.call(key ?? self.bridgeKey, method, path, body, {
          ...(!key && { 'Sh-Origin-Host': originHost }),
          ...headers,
        });
      }),
    /** Makes dispatch lag, until the function that it gives is called. */
    holdDispatch() {
      progress.held = true;
      return () => {
        progress.held = false;
      };
    },
    /** Resolves once every change so far has been dispatched, so that "nobody is notified" can be asserted. */
    async dispatched() {
      for (const [name, key] of progress.written) {
        const version = (await running.core.store.get(key))?.version ?? 0;
        // The embedded log leaves out what concerns nobody, so there it is enough that nothing waits.
        while (version > 1 && progress.dispatched.get(name) !== version && !running.core.store.log?.isIdle) {
          if ((await running.core.store.get(key))?.version !== version) break;
          await setTimeout(10);
        }
        progress.written.delete(name);
      }
    },
    /** The items of a subscriber's documents in the lab `default`, whether an identity reads them or not. */
    documents(id) {
      const { pk, sk } = documentsOf('default', id);
      return running.core.store.query(pk, sk);
    },
    /** Dispatches a change out of turn, as another shard of a stream would. */
    dispatchNow: (change) => dispatch([change], running.core.tenant),
    async stop() {
      await running.close();
      // The clients in this process must see their connections closed, or they would use one again after a restart.
      await setTimeout(10);
    },
    /** Starts on the same data and the same ports. */
    async start() {
      const storage = await (store === 'embedded' ? openEmbedded(folder) : openDynamoDb({ endpoint, table }, SILENT));
      running = await runGateway(observed(storage, progress), {
        host: '127.0.0.1',
        port: self.url ? Number(new URL(self.url).port) : 0,
        diameter: diameter ? { port: self.diameterPort ?? 0, ...(diameter !== true && diameter) } : undefined,
        ...options,
        adminKey: self.adminKey,
      });
      Object.assign(self, { url: running.url, diameterPort: running.diameterPort, core: running.core });
    },
    async restart() {
      await self.stop();
      await self.start();
    },
    async close() {
      await self.stop();
      rmSync(folder, { recursive: true, force: true });
    },
  };
  function remember({ originHost, key, secret }) {
    keys.set(originHost, { key: key ?? keys.get(originHost)?.key, secret: secret ?? keys.get(originHost)?.secret });
  }

  await self.start();
  const { status, body, text } = await self.admin('POST', '/v1/admin/import', lab);
  if (status !== 200 || body.errors.length > 0) {
    await self.close();
    throw new Error(`the lab was refused: ${text}`);
  }
  for (const { originHost, key, webhook } of lab.applicationServers ?? [])
    remember({ originHost, key, secret: webhook?.secret });
  body.credentials.forEach(remember);
  self.bridgeKey = (await self.admin('POST', '/v1/admin/keys', { role: 'bridge' })).body.key;
  return self;
}
