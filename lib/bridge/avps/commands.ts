import { SH_COMMAND } from '../../base/commands.ts';
import { type Grammar, grammar } from '../../diameter/codec/avp.ts';
import { encodeAvps } from '../../diameter/codec/encode.ts';
import { vendorSpecificApplicationId } from '../../diameter/peer/capabilities.ts';
import { AVP, type AvpName, VENDOR_3GPP } from './dictionary.ts';

// The commands of TS 29.329 6.1.

export const SH_APPLICATION = 16777217;

const NO_STATE_MAINTAINED = 1;

/** What every request and answer of Sh, or of Cx, has. */
export function applicationAvps(id: number): Buffer {
  return encodeAvps([
    vendorSpecificApplicationId({ id, vendor: VENDOR_3GPP }),
    [AVP['Auth-Session-State'], NO_STATE_MAINTAINED],
  ]);
}

export const SH_AVPS = applicationAvps(SH_APPLICATION);

/** In a request of Sh and of Cx alike. */
export const ALWAYS_REQUIRED = [
  'Session-Id',
  'Vendor-Specific-Application-Id',
  'Auth-Session-State',
  'Origin-Host',
  'Origin-Realm',
  'Destination-Realm',
] as const;

const REQUIRED: AvpName[] = [...ALWAYS_REQUIRED, 'User-Identity'];
const OPTIONAL: AvpName[] = [
  'DRMP',
  'Destination-Host',
  'Wildcarded-Public-Identity',
  'Wildcarded-IMPU',
  'User-Name',
  'OC-Supported-Features',
];

function request(once: AvpName[], optional: AvpName[]): Grammar {
  const definitions = (names: AvpName[]) => names.map((name) => AVP[name]);
  return grammar(definitions([...REQUIRED, ...once]), definitions([...OPTIONAL, ...optional]), [AVP['Data-Reference']]);
}

export const REQUESTS = new Map<number, Grammar>([
  [
    SH_COMMAND.UDR,
    request(
      [],
      [
        'Server-Name',
        'Requested-Domain',
        'Current-Location',
        'Requested-Nodes',
        'Serving-Node-Indication',
        'Local-Time-Zone-Indication',
        'UDR-Flags',
        'Pre-paging-Supported',
        'Call-Reference-Info',
        'Session-Priority',
      ],
    ),
  ],
  [SH_COMMAND.PUR, request(['User-Data'], [])],
  [
    SH_COMMAND.SNR,
    request(['Subs-Req-Type'], ['Server-Name', 'Send-Data-Indication', 'One-Time-Notification', 'Expiry-Time']),
  ],
]);
