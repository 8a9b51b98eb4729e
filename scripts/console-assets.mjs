import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { basename, extname, join } from 'node:path';
import { build } from 'esbuild';

const TYPES = { '.html': 'text/html', '.js': 'text/javascript', '.css': 'text/css', '.svg': 'image/svg+xml' };

/** The page takes functions from modules that also build schemas or use Node. What it does not call is left out. */
const onlyWhatIsCalled = {
  name: 'only-what-is-called',
  setup({ onResolve }) {
    onResolve({ filter: /^\.\.?\/.*\.ts$/ }, ({ path, resolveDir, kind }) => ({
      // The page names the import formats, and never loads their readers.
      ...(kind === 'dynamic-import' ? { external: true } : { path: join(resolveDir, path) }),
      sideEffects: false,
    }));
    onResolve({ filter: /^(node:|zod$|yaml$|re2js$|fastest-levenshtein$)/ }, () => ({
      external: true,
      sideEffects: false,
    }));
  },
};

/** Bundles the console's page, and gives the module that holds its files by their paths. */
export async function consoleAssets(root) {
  const page = join(root, 'lib/console/page');
  const { outputFiles } = await build({
    absWorkingDir: page,
    entryPoints: ['main.tsx', 'style/main.css'].map((source) => ({ in: source, out: 'console' })),
    outdir: '.',
    bundle: true,
    minify: true,
    plugins: [onlyWhatIsCalled],
    alias: { 'csv-parse/sync': 'csv-parse/browser/esm/sync' },
    inject: ['api/byte-length.ts'],
    format: 'esm',
    target: ['chrome123', 'firefox128', 'safari17.5'],
    write: false,
  });
  const copies = ['index.html', 'icon.svg'].map((path) => ({ path, text: readFileSync(join(page, path), 'utf8') }));
  const assets = [...copies, ...outputFiles].map(({ path, text }) => [
    `/${basename(path).replace('index.html', '')}`,
    { type: TYPES[extname(path)], etag: `"${createHash('sha256').update(text).digest('hex').slice(0, 20)}"`, text },
  ]);
  return {
    path: join(root, 'lib/console/assets.generated.ts'),
    text: `// Made by scripts/build.mjs from page/.\nexport const ASSETS = ${JSON.stringify(Object.fromEntries(assets))};\n`,
  };
}
