// Bundles what runs on AWS, and the construct that deploys it. Takes the folder, by default dist/aws.
// The api function holds the console, so scripts/build.mjs must have run.
import { realpathSync, rmSync } from 'node:fs';
import { join, relative, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { bundleBridge } from './bundle-bridge.mjs';

const root = fileURLToPath(new URL('..', import.meta.url));
const FUNCTIONS = ['api', 'dispatch', 'deliver', 'enrol'];

/** Packages that few requests need, but need without waiting, so that `import()` will not do. */
const ON_FIRST_USE = ['re2js', '@rgrove/parse-xml'];

const COMMON = { absWorkingDir: root, bundle: true, format: 'esm', target: 'node20', logLevel: 'warning' };

/** The settings of a Lambda function's bundle. */
export const LAMBDA_OPTIONS = {
  ...COMMON,
  platform: 'node',
  minify: true,
  splitting: true,
  // Only the SDK's ES modules can be shaken.
  mainFields: ['module', 'main'],
  outExtension: { '.js': '.mjs' },
  // The CommonJS packages in the bundle require Node's own modules.
  banner: { js: "import { createRequire } from 'node:module'; const require = createRequire(import.meta.url);" },
};

const fileOf = (name) => name.replace(/^@.*\//, '');

/** Puts a module of getters in a package's place. They load it from a file of its own. */
async function standInFor(name) {
  const getters = Object.keys(await import(name))
    .filter((member) => member !== 'default' && /^\w+$/.test(member))
    .map((member) => `get ${member}() { return require('./${fileOf(name)}.cjs').${member}; }`);
  return { contents: `module.exports = { ${getters.join(', ')} };` };
}

const onFirstUse = {
  name: 'on-first-use',
  setup(bundler) {
    const filter = new RegExp(`^(${ON_FIRST_USE.join('|')})$`);
    bundler.onResolve({ filter }, ({ path }) => ({ path, namespace: 'stand-in', sideEffects: false }));
    bundler.onResolve({ filter: /./, namespace: 'stand-in' }, ({ path }) => ({ path, external: true }));
    bundler.onLoad({ filter: /./, namespace: 'stand-in' }, ({ path }) => standInFor(path));
  },
};

/** Lambda gives credentials as variables. The SDK's other ways to find them would cut it into a dozen more files to load. */
const credentialsFromEnvironment = {
  name: 'credentials-from-environment',
  setup(bundler) {
    bundler.onLoad({ filter: /credential-provider-node[\\/]dist-es[\\/]index\.js$/ }, () => ({
      contents: "export { fromEnv as defaultProvider } from '@aws-sdk/credential-provider-env';",
    }));
  },
};

/**
 * esbuild makes a file for each set of entry points that share code, and every `import()` is an entry point. That cut
 * a function's start into some fifty files. If each of them imports the function too, they all share the same one file.
 */
function startsFromOneFile(entry) {
  return {
    name: 'starts-from-one-file',
    setup(bundler) {
      bundler.onResolve({ filter: /\.ts$/ }, ({ kind, path, resolveDir }) => {
        if (kind !== 'dynamic-import') return undefined;
        return { path: relative(root, join(resolveDir, path)), namespace: 'later' };
      });
      bundler.onLoad({ filter: /./, namespace: 'later' }, ({ path }) => ({
        contents: `import ${JSON.stringify(`./${entry}`)}; export * from ${JSON.stringify(`./${path}`)};`,
        resolveDir: root,
      }));
    },
  };
}

/** Writes NAME/index.mjs, which exports `handler`, for each Lambda function. Returns the folder. */
export async function bundleFunctions(outDir, names = FUNCTIONS) {
  const folder = resolve(outDir);
  for (const name of names) {
    const outdir = join(folder, name);
    rmSync(outdir, { recursive: true, force: true });
    await build({
      ...LAMBDA_OPTIONS,
      entryPoints: { index: `functions/${name}.ts` },
      outdir,
      plugins: [onFirstUse, credentialsFromEnvironment, startsFromOneFile(`functions/${name}.ts`)],
    });
    await build({
      ...COMMON,
      entryPoints: Object.fromEntries(ON_FIRST_USE.map((it) => [fileOf(it), it])),
      outdir,
      platform: 'node',
      format: 'cjs',
      minify: true,
      outExtension: { '.js': '.cjs' },
    });
  }
  return folder;
}

/** Writes edge.mjs: one module, which needs only node:crypto and Buffer of Node. Returns its path. */
export async function bundleEdge(outDir) {
  const outfile = resolve(outDir, 'edge.mjs');
  const entryPoints = ['functions/edge.ts'];
  await build({ ...COMMON, entryPoints, outfile, platform: 'browser', minify: true, external: ['node:*'] });
  return outfile;
}

/** Bundles modules of infra/, each as NAME.mjs, and beside them the code that they deploy. */
export async function bundleInfra(outDir, entryPoints) {
  const outdir = await bundleFunctions(outDir);
  bundleBridge(join(outdir, 'bridge'));
  await build({
    ...COMMON,
    entryPoints,
    outdir,
    platform: 'node',
    packages: 'external',
    outExtension: { '.js': '.mjs' },
  });
}

if (process.argv[1] && realpathSync(process.argv[1]) === fileURLToPath(import.meta.url)) {
  const folder = resolve(process.argv[2] ?? join(root, 'dist/aws'));
  await bundleInfra(folder, { cdk: 'infra/index.ts' });
  await bundleEdge(folder);
}
