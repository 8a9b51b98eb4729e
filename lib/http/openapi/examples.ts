import { RESULTS } from '../../base/results.ts';
import { CX_EXAMPLES } from './cx-examples.ts';

// An example for each operation. The requests work on the sample lab, in this order, bar the ids that a gateway makes.

export interface Example {
  /** Of the path and the query. */
  parameters?: Record<string, unknown>;
  body?: unknown;
  answer?: unknown;
}

export const TIME = '2030-01-05T10:00:00.000Z';
/** Stands for an id that the gateway has made. */
const ID = 'given-by-the-gateway';
const [AS1, AS2, AS3] = ['as1.example.net', 'as2.example.net', 'as3.example.net'];

const result = RESULTS.SUCCESS;
const identity = 'sip:alice@ims.example.net';
const mmtel = { identity, dataReference: ['RepositoryData'], serviceIndication: ['mmtel'] };
const document = { serviceIndication: 'mmtel', sequenceNumber: 0, serviceData: '<cdiv active="false"/>' };
const changed = { ...document, sequenceNumber: 1, serviceData: '<cdiv active="true"/>' };
const subscription = { id: ID, subscriberId: 'alice', originHost: AS2, identity, dataReference: 'IMSUserState' };
const cscf = { originHost: 'scscf2.ims.example.net', serverName: 'sip:scscf2.ims.example.net' };
const carol = {
  id: 'carol',
  privateIdentities: [{ id: 'carol@ims.example.net', msisdn: '15550100003' }],
  publicIdentities: [{ uri: 'sip:carol@ims.example.net' }, { uri: 'tel:+15550100003' }],
};
const server = { originHost: AS3, permissions: 'all', webhook: { url: 'https://as3.example.net/sh' } };
const criteria = {
  priority: 30,
  triggerPoint: { conditionTypeCnf: false, spt: [{ group: [0], method: 'MESSAGE' }] },
  applicationServer: { serverName: `sip:${AS1}` },
};
const sms = { name: 'sms', initialFilterCriteria: [criteria] };
const assignment = {
  parameters: { name: sms.name },
  body: { search: 'alice' },
  answer: { matched: 1, changed: 1, failed: 0, errors: [], warnings: [] },
};
const key = { id: ID, role: 'application-server', originHost: AS1, createdAt: TIME };
const snapshot = {
  name: 'baseline',
  createdAt: TIME,
  subscribers: 3,
  serviceProfiles: 0,
  documents: 1,
  subscriptions: 1,
};
const faults = [{ command: 'PUR', originHost: AS1, result: 3004, times: 2 }];
const lab = { id: 'team-a', createdAt: TIME, quotas: { subscribers: 1000 } };
const labFile = { realm: 'ims.example.net', applicationServers: [server], subscribers: [carol] };
const counts = { imported: 1, created: 1, updated: 0, unchanged: 0, failed: 0 };
const report = { ...counts, dryRun: false, errors: [], warnings: [], credentials: [] };
const hss = { originHost: 'hss.ims.example.net' };
const end = (port: number): object => ({ address: '127.0.0.1', port });
const ofLab = { id: 'team-a' };

export const NOTIFICATION = {
  id: ID,
  lane: ID,
  version: 2,
  identity,
  destinationHost: AS2,
  dataReferences: ['RepositoryData'],
  userData: { repositoryData: [changed] },
};
const delivery = {
  id: ID,
  originHost: AS2,
  door: 'http',
  status: 'pending',
  createdAt: TIME,
  attempts: 1,
  notification: NOTIFICATION,
};

export const JOB = {
  id: ID,
  kind: 'import',
  lab: 'default',
  createdAt: TIME,
  status: 'running',
  done: 120,
  total: 500,
};

export const PROBLEM = {
  refused: {
    type: 'urn:sh-gateway:problem:invalid-avp-value',
    title: 'Invalid avp value',
    status: 400,
    detail: 'limit: must be a whole number; got "many"',
    result: RESULTS.INVALID_AVP_VALUE,
    field: 'limit',
  },
  unavailable: {
    type: 'urn:sh-gateway:problem:unable-to-comply',
    title: 'Unable to comply',
    status: 503,
    detail: 'the gateway failed; its log has the cause',
    result: RESULTS.UNABLE_TO_COMPLY,
  },
};

/** By operation id. */
export const EXAMPLES: Record<string, Example> = {
  pull: {
    parameters: { ...mmtel, serviceObject: true },
    answer: {
      result,
      userData: { repositoryData: [{ ...document, serviceObject: { cdiv: { '@active': 'false' } } }] },
    },
  },
  update: {
    parameters: { identity, dataReference: ['RepositoryData'] },
    body: { repositoryData: [changed] },
    answer: { result },
  },
  subscribe: { parameters: mmtel, answer: { result } },
  unsubscribe: { parameters: mmtel, answer: { result } },
  listOwnSubscriptions: { parameters: { identity }, answer: { subscriptions: [subscription] } },
  receive: { parameters: { wait: 0 }, answer: { notifications: [NOTIFICATION] } },
  answer: { parameters: { id: ID }, body: { result: { code: 2001 } }, answer: { result } },
  getWebhook: { answer: { url: server.webhook.url, state: 'healthy', pending: 0 } },
  testWebhook: { answer: { delivered: true, status: 204, milliseconds: 3 } },

  listSubscribers: { parameters: { limit: 10 }, answer: { subscribers: [carol] } },
  putSubscriber: { parameters: { id: 'carol' }, body: carol, answer: carol },
  patchSubscriber: { parameters: { id: 'carol' }, body: { servicePriorityLevel: null }, answer: carol },
  getSubscriber: { parameters: { id: 'carol' }, answer: carol },
  deleteSubscriber: { parameters: { id: 'carol' } },
  listRepositoryData: { parameters: { id: 'alice' }, answer: { repositoryData: [{ identity, ...document }] } },
  listSubscriptions: { parameters: { subscriberId: 'alice' }, answer: { subscriptions: [subscription] } },
  endSubscription: { parameters: { id: 'alice', subscriptionId: ID } },
  applyEvent: {
    body: { type: 'register', identity },
    answer: { subscriberId: 'alice', state: { registrations: [{ identity, registered: ['alice@ims.example.net'] }] } },
  },

  listServiceProfiles: { answer: { serviceProfiles: [sms] } },
  putServiceProfile: { parameters: { name: sms.name }, body: sms, answer: sms },
  getServiceProfile: { parameters: { name: sms.name }, answer: sms },
  assignServiceProfile: assignment,
  unassignServiceProfile: assignment,
  deleteServiceProfile: { parameters: { name: sms.name } },
  evaluateFilterCriteria: {
    body: { request: 'MESSAGE tel:+15550100002', initialFilterCriteria: [criteria] },
    answer: {
      applicationServers: [`sip:${AS1}`],
      sessionCase: 'ORIGINATING_SESSION',
      registered: true,
      criteria: [
        {
          priority: 30,
          serverName: `sip:${AS1}`,
          sentence: `If the method is MESSAGE, send the request to sip:${AS1}.`,
          reached: true,
          reason: 'its trigger point matches',
          triggers: [{ condition: 'the method is MESSAGE', holds: true }],
        },
      ],
    },
  },

  listApplicationServers: { answer: { applicationServers: [server] } },
  putApplicationServer: { parameters: { originHost: AS3 }, body: server, answer: server },
  patchApplicationServer: {
    parameters: { originHost: AS3 },
    body: { permissions: server.permissions },
    answer: server,
  },
  getApplicationServer: { parameters: { originHost: AS3 }, answer: server },
  deleteApplicationServer: { parameters: { originHost: AS3 } },
  rotateWebhookSecret: {
    parameters: { originHost: AS2 },
    body: { overlapSeconds: 3600 },
    answer: { secret: 'whsec_…' },
  },
  listCscfs: { answer: { cscfs: [cscf] } },
  putCscf: { parameters: { originHost: cscf.originHost }, body: cscf, answer: cscf },
  getCscf: { parameters: { originHost: cscf.originHost }, answer: cscf },
  deleteCscf: { parameters: { originHost: cscf.originHost } },
  getCredentialKinds: {
    parameters: { id: 'alice' },
    answer: { privateIdentities: [{ id: 'alice@ims.example.net', password: true, aka: false }] },
  },
  deleteCredentials: { parameters: { id: 'alice' } },
  listKeys: { answer: { keys: [key] } },
  createKey: { body: { role: 'application-server', originHost: AS1 }, answer: { ...key, key: 'shg_…' } },
  rotateKey: { parameters: { id: ID }, body: { overlapSeconds: 3600 }, answer: { ...key, key: 'shg_…' } },
  revokeKey: { parameters: { id: ID } },

  getOverview: {
    answer: {
      diameter: { canOpenPorts: true, port: 3868, host: '127.0.0.1', tls: false, peers: [AS1] },
      traffic: { since: TIME, results: [{ command: 'UDR', door: 'diameter', result: RESULTS.SUCCESS, count: 1200 }] },
      webhooks: [],
      troubledWebhooks: 0,
      jobs: [],
    },
  },
  getOwnLab: {
    answer: {
      ...lab,
      ...hss,
      role: 'admin',
      realm: 'ims.example.net',
      settings: { trace: true },
      diameter: { canOpenPorts: true, peers: [] },
    },
  },
  patchSettings: { body: { trace: true }, answer: { trace: true } },
  importFile: { body: 'impu,msisdn\nsip:dave@ims.example.net,15550100004\n', answer: { ...report, format: 'csv' } },
  generateSubscribers: { body: { count: 1, pattern: { id: 'load{n}' } }, answer: { ...report, format: 'generated' } },
  exportOwnLab: { answer: labFile },
  resetOwnLab: { body: { deleteSubscribers: false } },

  listSnapshots: { answer: { snapshots: [snapshot] } },
  putSnapshot: { parameters: { name: 'baseline' }, answer: snapshot },
  getSnapshot: { parameters: { name: 'baseline' }, answer: snapshot },
  restoreSnapshot: { parameters: { name: 'baseline' }, answer: { ...snapshot, subscriptionsLeftOut: 0 } },
  deleteSnapshot: { parameters: { name: 'baseline' } },

  putFaults: { body: faults, answer: faults },
  getFaults: { answer: faults },
  getTrace: {
    parameters: { limit: 10 },
    answer: { entries: [{ id: ID, time: TIME, command: 'UDR', door: 'http', originHost: AS1, result, rule: 'read' }] },
  },
  listDeliveries: { parameters: { status: 'pending' }, answer: { deliveries: [delivery] } },
  replayDelivery: { parameters: { originHost: AS2, id: ID }, answer: delivery },

  createLab: {
    body: { id: 'team-a', cloneFrom: 'default', lifetimeSeconds: 86_400 },
    answer: { ...lab, adminKey: 'shg_…', bridgeKey: 'shg_…', credentials: [], warnings: [] },
  },
  listLabs: { answer: { labs: [lab] } },
  getLab: { parameters: ofLab, answer: lab },
  patchLab: { parameters: ofLab, body: { quotas: lab.quotas }, answer: lab },
  createAdminKey: { parameters: ofLab, body: {}, answer: { id: ID, role: 'admin', createdAt: TIME, key: 'shg_…' } },
  exportLab: { parameters: ofLab, answer: labFile },
  resetLab: { parameters: ofLab, body: { deleteSubscribers: true } },
  deleteLab: { parameters: ofLab },
  listUndispatched: {
    answer: { changes: [{ time: TIME, lab: 'default', subscriberId: 'alice', cause: 'the item could not be read' }] },
  },
  listJobs: { answer: { jobs: [JOB] } },
  getJob: { parameters: { id: ID }, answer: JOB },

  ...CX_EXAMPLES,
  getBridgeSettings: {
    answer: {
      ...hss,
      originRealm: 'ims.example.net',
      applicationServers: [AS1],
      redundantNodes: [],
      destinations: [],
      tracing: true,
    },
  },
  traceRefusals: {
    body: [
      {
        time: 1_893_837_600_000,
        command: 'UDR',
        originHost: AS1,
        result: { code: 5005, experimental: false },
        message: 'User-Identity is missing',
      },
    ],
  },
  capture: {
    body: [
      { time: 1_893_837_600_000, source: end(40_000), destination: end(3868), bytes: 'AQAAFIAAARgAAAAAAAAAAQAAAAE=' },
    ],
  },
};
