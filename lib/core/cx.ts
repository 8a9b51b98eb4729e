import { KeyedQueue } from '../base/scheduling/keyed-queue.ts';
import type { CxAnswer } from '../cx/gateway.ts';
import type { CxContext } from '../cx/hss.ts';
import { locationInfo } from '../cx/location-info.ts';
import { multimediaAuth } from '../cx/multimedia-auth.ts';
import { serverAssignment } from '../cx/server-assignment.ts';
import { userAuthorization } from '../cx/user-authorization.ts';
import { admitCscf, rememberScscf, serverNamesOf } from '../lab/cscfs.ts';
import { type Lab, realmOf } from '../lab/lab.ts';
import type { Caller } from '../sh/gateway.ts';
import { StoredCxHss } from '../store/cx.ts';

type Rules<Request> = (context: CxContext, request: Request) => Promise<CxAnswer>;
type Procedure<Request> = (call: { caller: Caller }, request: Request, lab: Lab) => Promise<CxAnswer>;

function contextOf(lab: Lab, caller: Caller): CxContext {
  return { hss: new StoredCxHss(lab.hss), caller, realm: realmOf(lab), serverNames: serverNamesOf(lab) };
}

/** The rules of Cx, each for a lab and a caller. */
export class CxProcedures {
  /** The writes of one private identity wait for each other here, so that they do not spoil each other's conditions. */
  private readonly writers = new KeyedQueue();

  readonly userAuthorization = this.query(userAuthorization);
  readonly locationInfo = this.query(locationInfo);
  readonly serverAssignment = this.change(serverAssignment);
  readonly multimediaAuth = this.change(multimediaAuth);

  private query<Request>(rules: Rules<Request>): Procedure<Request> {
    return async ({ caller }, request, cached) => rules(contextOf(await admitCscf(cached, caller), caller), request);
  }

  private change<Request extends { privateIdentity?: string | undefined }>(rules: Rules<Request>): Procedure<Request> {
    return async ({ caller }, request, cached) => {
      const lab = await admitCscf(cached, caller);
      await rememberScscf(lab, caller);
      const run = (): Promise<CxAnswer> => rules(contextOf(lab, caller), request);
      const { privateIdentity } = request;
      return privateIdentity === undefined ? run() : this.writers.run(`${lab.keyspace} ${privateIdentity}`, run);
    };
  }
}
