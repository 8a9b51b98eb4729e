import { keyOf } from '../../../lib/store/store.ts';
import { newTeam, ok } from '../../lab/support.ts';
import { AS1, AS2, subscriber } from '../../support/lab.ts';

export const ASYNC = { Prefer: 'respond-async' };
export const ANN = 'sip:ann@ims.example.net';
export const ANN_WORK = 'sip:ann.work@ims.example.net';
export const BOB = 'sip:bob@ims.example.net';
export const STATE = { identity: ANN, dataReference: 'IMSUserState' };

const mmtel = { serviceIndication: 'mmtel', sequenceNumber: 4, serviceData: '<kept/>' };
export const ann = (aliasGroup?) => subscriber('ann', { uri: ANN, aliasGroup }, { uri: ANN_WORK, aliasGroup });

const LAB = {
  applicationServers: [AS1, AS2].map((originHost) => ({ originHost, permissions: 'all' })),
  subscribers: [
    { ...ann(), repositoryData: [mmtel] },
    { ...subscriber('bob', BOB, 'sip:bob-!.*!@ims.example.net'), repositoryData: [mmtel] },
  ],
};

/** A lab in which as2 watches Ann's document and state, with the calls that these tests make. */
export async function newLab(gateway, terms = {}) {
  const team = await newTeam(gateway, { lab: LAB, ...terms });
  const [as1, as2] = [team.as(AS1), team.as(AS2)];
  await ok(as2.watch(ANN, 'mmtel'));
  await ok(as2.snr(STATE));
  return {
    ...team,
    as1,
    as2,
    take: (name = 'base') => ok(team.admin('PUT', `snapshots/${name}`)),
    restore: (name = 'base') => ok(team.admin('POST', `snapshots/${name}/restore`)),
    put: (entry) => ok(team.admin('PUT', `subscribers/${entry.id}`, entry)),
    remove: (id) => ok(team.admin('DELETE', `subscribers/${id}`)),
    contents: async () => (await team.get('export')).subscribers,
    /** Waits for the job that an answer names, and gives it. */
    finish: ({ headers }) => gateway.core.jobs.wait(headers.get('location').split('/').at(-1)),
  };
}

/** Whether a commit writes a copy into a snapshot. */
export const copying = (writes) => writes.some(({ put }) => put?.pk.includes('#snapshot#'));

/** Whether a commit writes an item whose sort key begins so. */
export const writing = (prefix) => (writes) => writes.some((it) => !it.check && keyOf(it).sk.startsWith(prefix));
