import { quote } from '../../base/results.ts';
import { DEFAULT_LAB, type Lab, type LabSource } from '../lab.ts';
import { findLab } from '../labs.ts';
import type { OAuth } from '../schemas.ts';
import { fetchKeys, type GuardedFetch } from './issuer.ts';
import { KeySet } from './key-set.ts';
import { clientOf, refusedToken } from './verify.ts';

const REMEMBERED_LABS = 500;

interface Remembered {
  keyspace: string;
  /** The addresses that the keys come from. */
  source: string;
  keySet: KeySet;
}

/** Finds the AS that an OAuth 2.0 access token stands for. */
export class TokenAuthenticator {
  /** By the lab's id. Labs share no key set, so the tokens that one is sent cannot hold up another's rotation. */
  private readonly remembered = new Map<string, Remembered>();

  constructor(
    private readonly labs: LabSource,
    private readonly fetch: GuardedFetch,
  ) {}

  async authenticate(token: string, labId = DEFAULT_LAB): Promise<{ lab: Lab; originHost: string }> {
    const lab = await this.labWithId(labId);
    const oauth = lab?.settings.oauth;
    if (!lab || !oauth) {
      throw refusedToken(`there is no lab ${quote(labId)} with the setting oauth; the header Sh-Lab names the lab`);
    }
    const client = await clientOf(token, oauth, this.keySetOf(labId, lab, oauth));
    const originHost = lab.servers.withClient(client)?.originHost;
    if (!originHost) throw refusedToken(`no application server has ${quote(client)} among its clientIds`);
    return { lab, originHost };
  }

  private async labWithId(id: string): Promise<Lab | undefined> {
    const known = this.remembered.get(id)?.keyspace;
    const lab = known === undefined ? undefined : await this.labs.get(known);
    // A new lab may have taken the id of one that has ended.
    return lab ?? findLab(this.labs, id);
  }

  private keySetOf(id: string, { keyspace }: Lab, oauth: OAuth): KeySet {
    const source = `${oauth.issuer} ${oauth.jwksUri}`;
    const known = this.remembered.get(id);
    const isSame = known?.keyspace === keyspace && known.source === source;
    const keySet = isSame ? known.keySet : new KeySet(() => fetchKeys(this.fetch, oauth));
    // The lab that has been idle longest comes first, and makes room.
    this.remembered.delete(id);
    if (this.remembered.size >= REMEMBERED_LABS) this.remembered.delete(this.remembered.keys().next().value as string);
    this.remembered.set(id, { keyspace, source, keySet });
    return keySet;
  }
}
