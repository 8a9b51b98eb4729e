import { onTestFinished } from 'vitest';
import { TestCscf } from '../../support/diameter-cscf.ts';
import { subscriber, testLab } from '../../support/lab.ts';

export const [SCSCF, ICSCF] = ['scscf1.ims.example.net', 'icscf.ims.example.net'];
export const SERVER_NAME = `sip:${SCSCF}`;
export const CSCFS = [{ originHost: SCSCF, serverName: SERVER_NAME }, { originHost: ICSCF }];

/** The keys are set 1 of TS 35.208. */
export const CREDENTIALS = {
  password: 'correct horse battery',
  k: '465b5ce8b199b49faa5f0a2ee238a6bc',
  opc: 'cd63cb71954a9f4e48a5994e37a02baf',
};
/** RAND and AUTS with which that set's SIM asks to resynchronise. */
export const [RAND, AUTS] = ['23553cbe9637a89d218ae64dae47bf35', 'ba853f3c123ccf44e93596e355c6'];

export const cxLab = (more) => ({ ...testLab(), cscfs: CSCFS, ...more });

export async function connectCscf(port, options) {
  const cscf = await TestCscf.connect(port, options);
  onTestFinished(() => cscf.close());
  return cscf;
}

let users = 0;

/** A new subscriber with credentials. `names` are its private and its public identity, as a request takes them. */
export async function newUser(gateway, more = {}) {
  const id = `cx${++users}`;
  const [impi, impu] = [`${id}@ims.example.net`, `sip:${id}@ims.example.net`];
  const entry = { ...subscriber(id), privateIdentities: [{ id: impi, credentials: CREDENTIALS }], ...more };
  const put = async (changes) => {
    const { status, text } = await gateway.put({ ...entry, ...changes });
    if (status >= 300) throw new Error(text);
  };
  await put();
  return { id, impi, impu, names: [impi, impu], put };
}
