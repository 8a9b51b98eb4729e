import { CX, TestAs } from './diameter-as.ts';

export const SCHEMES = { aka: 'Digest-AKAv1-MD5', digest: 'SIP Digest', md5: 'Digest-MD5' };

const names = (privateIdentity, publicIdentity) => ({
  'User-Name': privateIdentity,
  'Public-Identity': publicIdentity,
});

/**
 * An I-CSCF and S-CSCF in one, for tests and benchmarks. `next('RTR')` and `next('PPR')` give what the HSS sends.
 *
 * @example
 * const scscf = await TestCscf.connect(port, { originHost: 'scscf.ims.test', serverName: 'sip:scscf.ims.test' });
 * (await scscf.sar('alice@ims.test', 'sip:alice@ims.test', 1)).result; // 2001
 */
export class TestCscf extends TestAs {
  applicationId = CX;

  constructor(socket, options = {}) {
    const { originHost = 'scscf1.ims.example.net', serverName = `sip:${originHost}` } = options;
    super(socket, { originRealm: 'ims.example.net', ...options, originHost });
    this.serverName = serverName;
  }

  uar(privateIdentity, publicIdentity, named) {
    const visited = { 'Visited-Network-Identifier': this.originRealm };
    return this.request('UAR', { ...names(privateIdentity, publicIdentity), ...visited, ...named });
  }

  /** `item` adds to the SIP-Auth-Data-Item. In the answer, its binary members are in hex. */
  mar(privateIdentity, publicIdentity, scheme = SCHEMES.aka, { item, ...named } = {}) {
    return this.request('MAR', {
      ...names(privateIdentity, publicIdentity),
      'SIP-Auth-Data-Item': { 'SIP-Authentication-Scheme': scheme, ...item },
      'SIP-Number-Auth-Items': 1,
      'Server-Name': this.serverName,
      ...named,
    });
  }

  /** `type` is a Server-Assignment-Type, by default REGISTRATION. */
  sar(privateIdentity, publicIdentity, type = 1, named = {}) {
    return this.request('SAR', {
      ...names(privateIdentity, publicIdentity),
      'Server-Name': this.serverName,
      'Server-Assignment-Type': type,
      'User-Data-Already-Available': 0,
      ...named,
    });
  }

  lir(publicIdentity, named) {
    return this.request('LIR', { 'Public-Identity': publicIdentity, ...named });
  }
}
