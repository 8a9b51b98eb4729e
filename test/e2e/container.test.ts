import { execFile } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, onTestFinished, test } from 'vitest';
import { diameterLab } from '../support/diameter-lab.ts';
import { call } from '../support/http.ts';
import { ALICE, AS1 } from '../support/lab.ts';
import { freePort, launch, ROOT, temporaryFolder } from '../support/process.ts';

// No image is built. The Dockerfile's own copies, build, variables and commands run in folders that stand for its stages,
// with the checkout's packages in place of npm's steps.

const dockerfile = readFileSync(join(ROOT, 'infra/serve/Dockerfile'), 'utf8');
const matches = (pattern) => [...dockerfile.matchAll(pattern)].map((match) => match.slice(1));
const commandAfter = (start) => JSON.parse(RegExp(`^${start} (\\[.*)$`, 'm').exec(dockerfile)[1]);
const KEY = 'the-key-of-an-application-server';

async function buildImage(folder) {
  const [source, app] = [join(folder, 'source'), join(folder, 'app')];
  const admitted = readFileSync(join(ROOT, 'infra/serve/Dockerfile.dockerignore'), 'utf8').split('\n');
  const filter = (path) => !/(node_modules|\.generated\.ts)$/.test(path);
  for (const name of matches(/^COPY ([^-].*) \S+$/gm).flatMap(([names]) => names.split(' '))) {
    expect(admitted).toContain(`!${name}`);
    cpSync(join(ROOT, name), join(source, name), { recursive: true, filter });
  }
  symlinkSync(join(ROOT, 'node_modules'), join(source, 'node_modules'));
  const [[script]] = matches(/^RUN node (\S+)/gm);
  await promisify(execFile)(process.execPath, [script], { cwd: source });
  mkdirSync(app);
  for (const [name] of matches(/^COPY --from=build \/source\/(\S+)/gm)) {
    cpSync(join(source, name), join(app, name), { recursive: true });
  }
  return app;
}

test("serve's image is a front that is set up by variables alone, and ends on SIGTERM", async () => {
  const folder = temporaryFolder();
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const [cwd, hss, port] = await Promise.all([buildImage(folder), diameterLab(), freePort()]);
  const applicationServers = [{ originHost: 'mine.example.net', key: KEY, permissions: 'all' }];
  writeFileSync(join(folder, 'lab.json'), JSON.stringify({ applicationServers }));
  const env = {
    ...Object.fromEntries(matches(/^ENV (\w+)=(.*)$/gm)),
    SH_GATEWAY_HOST: '127.0.0.1',
    SH_GATEWAY_PORT: `${port}`,
    SH_GATEWAY_DIAMETER_PORT: '0',
    SH_GATEWAY_DATA: join(folder, 'data'),
    SH_GATEWAY_LAB: join(folder, 'lab.json'),
    SH_GATEWAY_UPSTREAM: `hss.ims.example.net=aaa://127.0.0.1:${hss.diameterPort}`,
    SH_GATEWAY_UPSTREAM_REALM: 'ims.example.net',
    SH_GATEWAY_UPSTREAM_ORIGIN_HOST: AS1,
  };
  const [program, ...parameters] = [...commandAfter('ENTRYPOINT'), ...commandAfter('CMD')];
  const container = launch(program, parameters, { cwd, env });
  onTestFinished(() => container.signal());
  const [checker, ...check] = commandAfter('HEALTHCHECK .*? CMD');
  const health = () => launch(checker, check, { cwd, env }).exited;

  await container.printed(/\nKeys\n/);
  expect(await health()).toBe(0);
  const read = await call(`http://127.0.0.1:${port}`, KEY, 'GET', `/v1/user-data?identity=${ALICE}&dataReference=11`);
  expect(read.body.userData).toEqual({ imsUserState: 'NOT_REGISTERED' });
  expect(container.stdout).not.toMatch(/^ *Diameter +\S+:\d+/m);
  expect(existsSync(join(cwd, '.sh-gateway'))).toBe(false);
  expect(await container.signal('SIGTERM')).toBe(0);
  expect(await health()).toBe(1);
  expect(dockerfile).toMatch(/^USER node$/m);
});
