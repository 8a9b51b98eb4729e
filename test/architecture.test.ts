import { readdirSync, readFileSync } from 'node:fs';
import { join, relative, resolve, sep } from 'node:path';
import { build } from 'esbuild';
import { expect, test } from 'vitest';
import { ROOT } from './support/process.ts';

/** The folders of lib/, from the ground up. Each imports only those before it. Biome finds circles within a folder. */
const LAYERS =
  `base subscriber sh cx xml diameter store notify lab faults trace provision import bridge upstream core client
  console http server aws cli`.split(/\s+/);
/** Layers that may import less than all before them. */
const ONLY = {
  diameter: ['base'],
  store: ['base', 'subscriber', 'sh', 'cx'],
  bridge: ['base', 'subscriber', 'sh', 'cx', 'xml', 'diameter'],
};
const RULES = ['subscriber', 'sh', 'cx'];

/** Where each platform's code may be. */
const PLATFORMS = [
  [/^(hono|@hono\/)/, /^(http|console|server|aws)\//],
  [/^(@aws-sdk\/|aws-lambda)/, /^(store\/dynamodb\/|aws\/|cli\/commands\/redrive)/],
  [/^preact/, /^console\/page\//],
  [/^lmdb/, /^store\/embedded/],
  [/^(undici|node:(net|tls|http|dns))/, /^((diameter|bridge|notify|server|cli)\/|store\/embedded\/lock)/],
];
const PURE = ['zod', 're2js', 'fastest-levenshtein', 'node:crypto'];

const LIB = join(ROOT, 'lib');
const posix = (path) => path.replaceAll(sep, '/');

function breachesIn(file, source) {
  const [layer] = file.split('/');
  const names = [...source.matchAll(/(?:^(?:import|export)[^;'"]*?from |^import |\bimport\()'([^']+)'/gm)].map(
    ([, name]) => name,
  );
  const allowed = (name) => {
    if (!name.startsWith('.')) {
      const homes = PLATFORMS.filter(([packages]) => packages.test(name));
      return RULES.includes(layer) ? PURE.includes(name) : homes.every(([, home]) => home.test(file));
    }
    const [target] = posix(relative(LIB, resolve(LIB, file, '..', name))).split('/');
    if (target === '..') return name.endsWith('.json');
    return target === layer || (ONLY[layer] ?? LAYERS.slice(0, LAYERS.indexOf(layer))).includes(target);
  };
  return names.filter((name) => !allowed(name)).map((name) => `${file} imports ${name}`);
}

test('imports run one way, down towards the rules, which know no platform', () => {
  const files = readdirSync(LIB, { recursive: true })
    .map(posix)
    .filter((file) => /\/.*\.tsx?$/.test(file));
  expect([...new Set(files.map((file) => file.split('/')[0]))].sort()).toEqual(LAYERS.toSorted());
  expect(files).toContain('console/page/main.tsx');
  expect(files.flatMap((file) => breachesIn(file, readFileSync(join(LIB, file), 'utf8')))).toEqual([]);
});

test.each([
  ['sh/pull.ts', "import { Hono } from 'hono';"],
  ['sh/pull.ts', "import type {\n  Store,\n} from '../store/store.ts';"],
  ['diameter/peer/peer.ts', "export { pull } from '../../sh/pull.ts';"],
  ['lab/lab.ts', "import type { Core } from '../core/core.ts';"],
  ['console/page/main.tsx', "import { flag } from '../../cli/flags.ts';"],
  ['lab/lab.ts', "const { open } = await import('lmdb');"],
  ['lab/lab.ts', "import '../../functions/api.ts';"],
])('in %s, it would notice %j', (file, source) => {
  expect(breachesIn(file, source)).toHaveLength(1);
});

test('the api function starts without the rules of Cx', async () => {
  const entry = 'functions/api.ts';
  const options = { absWorkingDir: ROOT, bundle: true, write: false, packages: 'external', format: 'esm' };
  const { inputs } = (await build({ ...options, entryPoints: [entry], metafile: true })).metafile;
  const loaded = new Set([entry]);
  for (const file of loaded) {
    for (const { kind, path } of inputs[file]?.imports ?? []) if (kind === 'import-statement') loaded.add(path);
  }
  expect([...loaded].filter((file) => file.includes('/cx/'))).toEqual(['lib/cx/results.ts']);
});
