import { existsSync, readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { writeImsSubscription } from '../../lib/xml/cx-user-data.ts';
import { available } from '../support/available.ts';

const schemaOf = (release) => `/usr/share/doc/kamailio/examples/ims/scscf/CxDataType_Rel${release}.xsd`;

const user = (identity, more) => ({ identity, identityType: 'PUBLIC_USER_IDENTITY', ...more });
const subscription = (...publicIdentities) => ({
  privateId: 'alice@ims.test',
  serviceProfiles: [{ publicIdentities, initialFilterCriteria: [] }],
});

const CRITERIA = {
  priority: 3,
  triggerPoint: {
    conditionTypeCnf: false,
    spt: [
      { conditionNegated: true, group: [0, 1], method: 'REGISTER', registrationType: ['DE-REGISTRATION'] },
      { group: [1], sipHeader: { header: 'To', content: '<a&b>' } },
      { group: [1], sessionCase: 'TERMINATING_UNREGISTERED' },
      { group: [2], sessionDescription: { line: 'm', content: 'audio' } },
      { group: [2], requestUri: 'sip:.*' },
    ],
  },
  applicationServer: {
    serverName: 'sip:as.ims.test',
    defaultHandling: 'SESSION_TERMINATED',
    serviceInfo: ']]>',
    includeRegisterRequest: {},
  },
  profilePartIndicator: 'UNREGISTERED',
};
const FULL = {
  privateId: 'alice@ims.test',
  imsi: '001010000000001',
  referenceLocationInformation: { accessType: 'ADSL' },
  serviceProfiles: [
    {
      publicIdentities: [
        user('sip:alice@ims.test', {
          aliasGroup: 'a&b',
          serviceLevelTraceInfo: 'all',
          servicePriorityLevel: 'PRIORITY-2',
          extendedPriority: [{ priorityNamespace: 'ets', priorityLevel: '1' }],
        }),
      ],
      initialFilterCriteria: [CRITERIA],
    },
    { publicIdentities: [user('tel:+15550100001', { barred: true })], initialFilterCriteria: [] },
  ],
};
const WILDCARDED_PSI = subscription({ identity: 'sip:room-![0-9]+!@ims.test', identityType: 'WILDCARDED_PSI' });
const WILDCARDED_IMPU = subscription({ identity: 'sip:ext-!.*!@ims.test', identityType: 'WILDCARDED_IMPU' });

test('a profile has its elements in the order and at the depth of annex E', () => {
  const xml = writeImsSubscription(FULL);
  expect(xml.replace(/<InitialFilterCriteria>.*<\/InitialFilterCriteria>/, '<IFC/>')).toBe(
    `<?xml version="1.0" encoding="UTF-8"?><IMSSubscription><PrivateID>alice@ims.test</PrivateID>
    <ServiceProfile><PublicIdentity><BarringIndication>0</BarringIndication><Identity>sip:alice@ims.test</Identity>
      <Extension><IdentityType>0</IdentityType><Extension><AliasIdentityGroupID>a&amp;b</AliasIdentityGroupID>
        <Extension><ServiceLevelTraceInfo>all</ServiceLevelTraceInfo><ServicePriorityLevel>2</ServicePriorityLevel>
          <Extension><ExtendedPriority><PriorityNamespace>ets</PriorityNamespace><PriorityLevel>1</PriorityLevel>
          </ExtendedPriority></Extension></Extension></Extension></Extension></PublicIdentity><IFC/></ServiceProfile>
    <ServiceProfile><PublicIdentity><BarringIndication>1</BarringIndication><Identity>tel:+15550100001</Identity>
      <Extension><IdentityType>0</IdentityType></Extension></PublicIdentity></ServiceProfile>
    <Extension><IMSI>001010000000001</IMSI><Extension><ReferenceLocationInformation><AccessType>ADSL</AccessType>
    </ReferenceLocationInformation></Extension></Extension></IMSSubscription>`.replace(/\n */g, ''),
  );
  expect(xml).toContain('<Content>&lt;a&amp;b&gt;</Content>');
});

test("a wildcard has Cx's type, and its own element", () => {
  expect(writeImsSubscription(WILDCARDED_PSI)).toContain('<IdentityType>2</IdentityType><WildcardedPSI>sip:room-!');
  expect(writeImsSubscription(WILDCARDED_IMPU)).toContain(
    '<IdentityType>4</IdentityType><Extension><Extension><WildcardedIMPU>sip:ext-!.*!@ims.test<',
  );
});

describe.runIf(available(existsSync(schemaOf(7)), "the schemas in the documentation of Debian's kamailio"))(
  "Kamailio's schema",
  () => {
    async function validity(release, ...profiles) {
      const { validateXML } = await import('xmllint-wasm');
      const xml = profiles.map((it, at) => ({ fileName: `${at}.xml`, contents: writeImsSubscription(it) }));
      const { rawOutput } = await validateXML({ xml, schema: [readFileSync(schemaOf(release), 'utf8')] });
      return xml.map(({ fileName }) => rawOutput.includes(`${fileName} validates`));
    }

    test('of Release 7 takes every element, but a wildcarded IMPU needs that of Release 8', async () => {
      const service = subscription({ identity: 'sip:meet@ims.test', identityType: 'DISTINCT_PSI' });
      expect(await validity(7, FULL, service, WILDCARDED_PSI, WILDCARDED_IMPU)).toEqual([true, true, true, false]);
      expect(await validity(8, WILDCARDED_IMPU)).toEqual([true]);
    });
  },
);
