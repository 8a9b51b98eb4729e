import { readFileSync } from 'node:fs';

// Small documents of each format, for the tests to import and to damage.

export const criteria = (priority, server) =>
  `<InitialFilterCriteria><Priority>${priority}</Priority><TriggerPoint><ConditionTypeCNF>0</ConditionTypeCNF>` +
  '<SPT><ConditionNegated>0</ConditionNegated><Group>0</Group><Method>INVITE</Method><Extension/></SPT></TriggerPoint>' +
  `<ApplicationServer><ServerName>sip:${server}</ServerName><DefaultHandling>1</DefaultHandling></ApplicationServer>` +
  '</InitialFilterCriteria>';

export const identity = (uri, extension = '') =>
  `<PublicIdentity><Identity>${uri}</Identity><Extension>${extension}</Extension></PublicIdentity>`;

export const cx = (privateId, ...profiles) => `<?xml version="1.0" encoding="UTF-8"?>
<IMSSubscription>
  <PrivateID>${privateId}</PrivateID>
  ${profiles.map((content) => `<ServiceProfile>\n${content}\n</ServiceProfile>`).join('')}
</IMSSubscription>`;

export const SERVICE_DATA = '<ss:cdiv active="true">\r\n<!-- é --> &amp; </ss:cdiv>';

export const SH_DATA = `<Sh-Data xmlns:ss="urn:example:ss">
  <PublicIdentifiers><IMSPublicIdentity>sip:a@ims.example.net</IMSPublicIdentity><MSISDN>15550100001</MSISDN></PublicIdentifiers>
  <RepositoryData><ServiceIndication>mmtel</ServiceIndication><SequenceNumber>7</SequenceNumber><ServiceData>${SERVICE_DATA}</ServiceData></RepositoryData>
  <Sh-IMS-Data>
    <SCSCFName>sip:scscf.example.net</SCSCFName>
    <IFCs>${criteria(5, 'as1.example.net')}</IFCs>
    <IMSUserState>1</IMSUserState>
    <ChargingInformation><PrimaryEventChargingFunctionName>aaa://ocs.example.net</PrimaryEventChargingFunctionName></ChargingInformation>
  </Sh-IMS-Data>
  <CSUserState>2</CSUserState>
</Sh-Data>`;

export const PYHSS = [
  {
    ims_subscriber_id: 1,
    imsi: '001010000000001',
    msisdn: '15550100001',
    msisdn_list: '[15550100001, 15550100002]',
    xcap_profile: '<?xml version="1.0"?><simservs/>',
    scscf: 'sip:scscf.example.net:6060',
    pcscf: null,
  },
  { ims_subscriber_id: 2, imsi: '310260000000002', msisdn: 15550100003, msisdn_list: null, scscf: null },
];

/** A file in the form of another system's export. */
export const input = (name) => readFileSync(new URL(`inputs/${name}`, import.meta.url));

const [K, OPC] = ['a1', 'b2'].map((byte) => byte.repeat(16));

export { K, OPC };

/** With what the file in inputs/ lacks: a SIM, a second set, a PSI, documents and filter criteria. */
export const FHOSS = Buffer.from(
  String.raw`-- MySQL dump 10.13
CREATE TABLE ${'`tp`'} (id int(11) NOT NULL, name varchar(255) DEFAULT '') COMMENT='it''s; (ignored';
INSERT INTO application_server VALUES (1,'as','sip:as1.example.net',1,'caf${'\xc3\xa9'}','',1024,${'0,'.repeat(27)}1,0);
INSERT INTO charging_info VALUES (1,'c','','','aaa://ccf.example.net','');
INSERT INTO dsai VALUES (1,'vm');
INSERT INTO dsai_ifc VALUES (1,1,2);
INSERT INTO dsai_impu VALUES (1,1,1,0);
INSERT INTO ifc VALUES (1,'always',1,-1,-1),(2,'some',1,1,0);
INSERT INTO impi VALUES (1,1,'001010000000601@ims.mnc001.mcc001.3gppnetwork.org',_binary '${'\xa1'.repeat(16)}',1,1,'${'\x80'}\0','',0x${OPC},'000000000020','','',0,3600,1),
(2,2,'rooms@x','hunter\'2',128,128,'\0\0','','000000000000','','',0,3600,1);
INSERT INTO impi_impu VALUES (1,1,1,0),(2,1,2,0),(3,1,3,0);
INSERT INTO impi_impu (id_impu, id_impi) VALUES (4,2);
INSERT INTO impu VALUES (1,'sip:fay@x',0,0,1,1,1,1,'','',0,1),(2,'sip:t@x',0,1,0,2,1,1,'','',0,1),(3,'sip:work@x',0,0,0,2,3,1,'','',0,1),(4,'sip:rooms@x',2,0,0,2,4,-1,'sip:room-!.*!@x','',1,0),(5,'sip:loose@x',0,0,0,1,5,1,'','',0,1);
INSERT INTO imsu VALUES (1,'fay','','',1,1),(2,'rooms','','',1,1);
INSERT INTO repository_data VALUES (1,4,1,'vm','<box a=\"1;)\">\n</box>');
INSERT INTO sp_ifc VALUES (1,1,1,9),(2,1,2,3);
INSERT INTO spt VALUES (1,1,0,0,1,NULL,'REGISTER',NULL,NULL,NULL,NULL,NULL,5),(2,1,1,1,2,NULL,NULL,'Event','reg',NULL,NULL,NULL,0),(3,1,0,0,3,NULL,NULL,NULL,NULL,1,NULL,NULL,-1);
INSERT INTO tp VALUES (1,'tp',1);
`,
  'latin1',
);
