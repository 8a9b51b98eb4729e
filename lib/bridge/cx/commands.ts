import { CX_COMMAND } from '../../base/commands.ts';
import { type Grammar, grammar } from '../../diameter/codec/avp.ts';
import { ALWAYS_REQUIRED, applicationAvps } from '../avps/commands.ts';
import { AVP, type AvpName } from './dictionary.ts';

// The commands of TS 29.229 6.1.

export const CX_APPLICATION = 16777216;
export const CX_AVPS = applicationAvps(CX_APPLICATION);

const OPTIONAL: AvpName[] = ['DRMP', 'Destination-Host', 'OC-Supported-Features'];

function request(once: AvpName[], optional: AvpName[]): Grammar {
  const definitions = (names: AvpName[]) => names.map((name) => AVP[name]);
  return grammar(definitions([...ALWAYS_REQUIRED, ...once]), definitions([...OPTIONAL, ...optional]));
}

export const REQUESTS = new Map<number, Grammar>([
  [
    CX_COMMAND.UAR,
    request(['User-Name', 'Public-Identity', 'Visited-Network-Identifier'], ['User-Authorization-Type', 'UAR-Flags']),
  ],
  [
    CX_COMMAND.SAR,
    request(
      ['Server-Name', 'Server-Assignment-Type', 'User-Data-Already-Available'],
      [
        'User-Name',
        'Wildcarded-Public-Identity',
        'SCSCF-Restoration-Info',
        'Multiple-Registration-Indication',
        'Session-Priority',
        'SAR-Flags',
      ],
    ),
  ],
  [
    CX_COMMAND.LIR,
    request(['Public-Identity'], ['Originating-Request', 'User-Authorization-Type', 'Session-Priority']),
  ],
  [
    CX_COMMAND.MAR,
    request(['User-Name', 'Public-Identity', 'SIP-Auth-Data-Item', 'SIP-Number-Auth-Items', 'Server-Name'], []),
  ],
]);

/** Of Feature-List 1, only AliasInd: a profile says which identities are aliases (TS 29.229 table 7.1.1). */
export const CX_FEATURES = 0x2;
