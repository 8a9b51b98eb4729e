import { join } from 'node:path';
import { applicationServer, call } from '../support/http.ts';
import { ROOT } from '../support/process.ts';

// What the fixtures of every format have in common.

/** So far ahead that no store's TTL removes anything from a fixture. */
export const MADE_AT = Date.UTC(2100, 0, 1);
export const SECRET = `whsec_${Buffer.from('only for the stored-data fixture').toString('base64')}`;
export const SERVICE_DATA = '<a xmlns="urn:x">\r\n é😀 &amp; <![CDATA[<b>]]></a>';

export const SCSCF = 'scscf1.ims.example.net';
export const ERIN = 'sip:erin@ims.example.net';
export const SMSC = 'sip:smsc.example.net';

export const keyOf = (name) => `${name}-only-for-the-stored-data-fixture`;
export const folderOf = (format) => join(ROOT, 'test/store/fixtures', `format-${format}`);

export function callersOf(url) {
  const caller =
    (name) =>
    (...rest) =>
      call(url, keyOf(name), ...rest);
  return { admin: caller('operator'), caller, as: (name) => applicationServer(caller(name)) };
}
