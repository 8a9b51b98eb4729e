import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parse, parseDocument, stringify } from 'yaml';
import { FileError } from '../../lib/import/problems.ts';
import { csvRecords } from '../../lib/import/syntax/csv-records.ts';
import { jsonSections } from '../../lib/import/syntax/json.ts';
import { decoded } from '../../lib/import/syntax/text.ts';
import { yamlSections } from '../../lib/import/syntax/yaml.ts';
import { criteria, cx, FHOSS, identity, input, PYHSS, SH_DATA } from './documents.ts';
import { subscriber, useLab } from './support.ts';

const seed = Number(process.env.FUZZ_SEED ?? 29328);
const numRuns = Number(process.env.FUZZ_RUNS ?? 120);
const lab = useLab('embedded');

const LAB_FILE = {
  realm: 'ims.example.net',
  applicationServers: [{ originHost: 'as1', permissions: { pull: [0, 'IMSI'] } }],
  subscribers: [
    subscriber('a', { repositoryData: [{ serviceIndication: 's', serviceJson: [1.5, null] }] }),
    subscriber('b', {}, { imsi: '00101' }),
  ],
};
const FILES = {
  json: JSON.stringify(LAB_FILE, null, 1),
  yaml: stringify(LAB_FILE),
  csv: readFileSync(new URL('../../examples/subscribers.csv', import.meta.url), 'utf8'),
  cx: cx('a', identity('sip:a@x', '<IdentityType>1</IdentityType>') + criteria(1, 'as1')),
  'sh-data': SH_DATA,
  pyhss: JSON.stringify(PYHSS, null, 1),
  open5gs: `${input('open5gs-shell.txt')}`,
  fhoss: FHOSS.toString('latin1'),
};
const TOKENS = [
  ...'"\',;:{}[]<>&*!#%|\\/-+ \t\r\n\0@é😀',
  '\ufeff',
  '__proto__',
  'null',
  '1E+10',
  '&a ',
  '*a',
  '<<: ',
  '---\n',
  '!.*!',
  '""',
  '[]',
  '{}',
];

/** The text with some stretches cut out, replaced, or copied from elsewhere in it. */
function damaged(text) {
  const at = fc.noBias(fc.nat(text.length));
  const insert = fc.oneof(
    fc.constantFrom('', ...TOKENS),
    fc.tuple(at, fc.nat(80)).map(([from, length]) => text.substr(from, length)),
  );
  return fc
    .array(fc.tuple(at, fc.constantFrom(0, 0, 1, 2, 9, 60), insert), { minLength: 1, maxLength: 3 })
    .map((edits) => edits.reduce((it, [from, cut, added]) => it.slice(0, from) + added + it.slice(from + cut), text));
}

/** As the command reads a file, but in chunks so small that every place is a boundary. */
function chunked(text, size) {
  const bytes = Buffer.from(`\ufeff${text}`);
  const chunks = [bytes.subarray(0, 3)];
  for (let at = 3; at < bytes.length; at += size) chunks.push(bytes.subarray(at, at + size));
  return decoded(chunks, {});
}

function joined(sections) {
  const all = [...sections].filter(Boolean);
  const listed = all.filter(({ key }) => key === undefined).map(({ value }) => value);
  const members = all
    .filter(({ key }) => key !== undefined)
    .map(({ key, value }) => [key, key === 'subscribers' && listed.length > 0 ? listed : value]);
  return members.length > 0 ? Object.fromEntries(members) : listed;
}

test.each(Object.keys(FILES))('damaged %s is imported or refused, never a failure of the gateway', async (format) => {
  const statuses = new Set();
  const property = fc.asyncProperty(damaged(FILES[format]), fc.boolean(), async (file, dryRun) => {
    const { status, body } = await lab.post(file, `dryRun=${dryRun}`);
    statuses.add(status);
    if (status === 200) expect(body.errors).toHaveLength(body.failed);
    else expect([status, body.result?.code]).toEqual([400, 5004]);
  });
  await fc.assert(property, { seed, numRuns });
  expect(statuses).toEqual(new Set([200, 400]));
});

test('the JSON splitter accepts and reads what JSON.parse does, and no more', () => {
  const property = fc.property(damaged(FILES.json), fc.integer({ min: 1, max: 50 }), (text, size) => {
    let expected: unknown;
    try {
      expected = JSON.parse(text);
    } catch {
      return void expect(() => joined(jsonSections(chunked(text, size)))).toThrow(FileError);
    }
    expect(joined(jsonSections(chunked(text, size)))).toEqual(expected);
  });
  fc.assert(property, { seed, numRuns: 5 * numRuns });
});

test('YAML that is read in sections has the value of the whole', () => {
  const text = fc.string({ unit: fc.constantFrom('a', ' ', '\n', '- ', 'subscribers:', '#', '"', '\r', '\t') });
  const entry = fc.dictionary(fc.constantFrom('a', 'b', 'subscribers'), fc.oneof(text, fc.array(text), fc.integer()));
  const style = fc.record({
    indentSeq: fc.boolean(),
    indent: fc.constantFrom(2, 4),
    lineWidth: fc.constantFrom(0, 20),
    collectionStyle: fc.constantFrom('any', 'flow'),
  });
  const property = fc.property(
    fc.record({ before: text, subscribers: fc.array(entry), after: entry }),
    style,
    (file, options) => {
      const written = stringify(file, options);
      // The library folds some quoted texts into what it cannot read itself.
      fc.pre(parseDocument(written).errors.length === 0);
      expect(joined(yamlSections(chunked(written, 7)))).toEqual(parse(written));
    },
  );
  fc.assert(property, { seed, numRuns });
});

test('CSV cells and their lines come back as they were written', () => {
  const cell = fc.string({ unit: fc.constantFrom('a', 'é', ',', '"', '\nb', ' ') }).map((text) => `x${text}`);
  const property = fc.property(
    fc.array(fc.tuple(cell, cell, fc.nat(2))),
    fc.integer({ min: 1, max: 50 }),
    (rows, size) => {
      let text = 'Title\nimpi,note\n';
      const expected = rows.map(([first, second, blanks]) => {
        const line = text.split('\n').length;
        text += `${[first, second].map((it) => `"${it.replaceAll('"', '""')}"`)}\n${'\n'.repeat(blanks)}`;
        return { line, cells: [first, second] };
      });
      const header = { skipped: 1, delimiter: ',', names: ['impi', 'note'] };
      expect([...csvRecords(chunked(text.replaceAll('\n', '\r\n'), size), header)]).toEqual(expected);
    },
  );
  fc.assert(property, { seed, numRuns });
});
