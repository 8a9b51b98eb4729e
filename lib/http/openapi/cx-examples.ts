// The examples of Cx. Those of a bridge's routes need a CSCF, and a password for Alice.

const identity = 'sip:alice@ims.example.net';
const privateIdentity = 'alice@ims.example.net';
const serverName = 'sip:scscf1.ims.example.net';
const result = { code: 2001, name: 'DIAMETER_SUCCESS' };
const digest = { realm: 'ims.example.net', algorithm: 'MD5', qop: 'auth', ha1: '0'.repeat(32) };
const userData = {
  privateId: privateIdentity,
  serviceProfiles: [
    { publicIdentities: [{ identity, identityType: 'PUBLIC_USER_IDENTITY' }], initialFilterCriteria: [] },
  ],
};
const id = 'given-by-the-gateway';
const rtr = {
  id,
  identity,
  privateIdentity,
  destinationHost: 'scscf1.ims.example.net',
  lane: 'Qm3vX0cL8yTn2aHd',
  version: 4,
  dataReferences: [],
  userData: {},
  cx: { command: 'RTR', identities: [identity], reasonCode: 'PERMANENT_TERMINATION', serverName },
};

export const CX_EXAMPLES = {
  listRegistrations: {
    answer: {
      registrations: [
        {
          subscriberId: 'alice',
          scscfName: serverName,
          scscfHost: 'scscf1.ims.example.net',
          identities: [{ identity, imsUserState: 'REGISTERED', privateIdentities: [privateIdentity] }],
        },
      ],
    },
  },
  userAuthorization: {
    body: { identity, privateIdentity, visitedNetwork: 'ims.example.net' },
    answer: {
      result: { code: 2001, name: 'DIAMETER_FIRST_REGISTRATION', experimental: true },
      serverCapabilities: { serverNames: [serverName] },
    },
  },
  multimediaAuth: {
    body: { identity, privateIdentity, serverName, scheme: 'SIP Digest' },
    answer: { result, identity, privateIdentity, authDataItems: [{ scheme: 'SIP Digest', digest }] },
  },
  serverAssignment: {
    body: { identities: [identity], privateIdentity, serverName, serverAssignmentType: 'REGISTRATION' },
    answer: { result, privateIdentity, userData },
  },
  locationInfo: { body: { identity }, answer: { result, serverName } },
  receivePushes: { parameters: { command: 'RTR' }, answer: { notifications: [rtr] } },
  answerPush: { parameters: { command: 'RTR', id }, body: { result }, answer: { result } },
};
