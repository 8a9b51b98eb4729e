import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { open } from 'lmdb';
import { repositoryXml } from '../support/diameter-as.ts';
import { buildErlang } from '../support/diameter-erlang.ts';
import { freePort, launch, ROOT, temporaryFolder } from '../support/process.ts';
import { diameterPur, diameterUdr, httpUdr, updates } from './load.ts';
import { alternate, rateOf } from './measure.ts';
import { identityOf, SERVICE, serviceDataOf, WRITER } from './population.ts';

// Each gives rows of the table. `gateway` has 100,000 subscribers.

export async function* diameter(gateway) {
  const sources = ['test/interop/erlang/sh.dia', 'test/bench/baselines/sh_fixed.erl'];
  const [built, port] = [await buildErlang(...sources.map((path) => join(ROOT, path))), await freePort()];
  const erlang = built.run('sh_fixed', port, repositoryXml([SERVICE, 0, serviceDataOf(0)]));
  await erlang.line();
  const { server, subscribers } = gateway;
  const figures = await alternate(
    () => diameterUdr(server.diameterPort, subscribers),
    () => diameterUdr(port, subscribers, { fixed: true }),
  );
  await erlang.stop();
  built.remove();
  yield { work: 'Diameter UDR, 64 in flight', unit: '/s', ...figures, must: 1.5, aim: 2 };
}

export async function* http(gateway) {
  const { text } = await gateway
    .as(WRITER)
    .udr({ identity: identityOf(0), dataReference: 0, serviceIndication: SERVICE });
  const hono = launch(process.execPath, ['test/bench/baselines/hono.mjs', text]);
  const [, url] = await hono.printed(/at (\S+)\n/);
  const { server, subscribers } = gateway;
  const figures = await alternate(
    () => httpUdr(server.url, subscribers),
    () => httpUdr(url, subscribers, { fixed: true }),
  );
  await hono.signal();
  yield { work: 'HTTP UDR, 32 connections', unit: '/s', ...figures, must: 0.7, aim: 0.8 };
}

export async function* update(gateway) {
  const { subscribers } = gateway;
  const folder = temporaryFolder();
  // Without overlappingSync, a write resolves once it is flushed.
  const lmdb = open({ path: folder, encoding: 'string', useVersions: true, overlappingSync: false });
  await lmdb.transaction(() => {
    for (let number = 0; number < subscribers; number++) lmdb.put(identityOf(number), serviceDataOf(number), 0);
  });
  const sequences = new Uint16Array(subscribers);
  const { begin, end } = updates({ subscribers, sequences });
  const commit = async () => {
    const number = begin();
    const written = await lmdb.put(identityOf(number), serviceDataOf(number), sequences[number], sequences[number] - 1);
    if (!written) throw new Error('a condition failed');
    end(number);
  };
  const figures = await alternate(
    () => diameterPur(gateway),
    () => rateOf(32, commit),
  );
  await lmdb.close();
  rmSync(folder, { recursive: true });
  yield { work: 'Durable PUR over Diameter, 32 in flight', unit: '/s', ...figures, must: 0.45, aim: 0.6 };
}
