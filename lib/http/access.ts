import type { HonoRequest } from 'hono';
import * as z from 'zod';
import { Rejection } from '../base/rejection.ts';
import { missing } from '../base/results.ts';
import { hostName, validate } from '../base/schema.ts';
import type { Authenticator, Principal } from '../lab/authenticate.ts';
import type { LabSource } from '../lab/lab.ts';
import { findLab, noSuchLab } from '../lab/labs.ts';
import { type Caller, TOLERATED } from '../sh/gateway.ts';
import { diameterOrigin } from '../sh/requests.ts';
import type { Access } from './route.ts';

export const tolerated = z.array(z.string().max(TOLERATED.characters)).max(TOLERATED.count);

const LONGEST_KEY = 256;
const JWT = /^ey[\w-]+\.[\w-]+\.[\w-]*$/;
const ROLES: Record<Access, Principal['role'][]> = {
  sh: ['application-server', 'bridge'],
  bridge: ['bridge'],
  admin: ['admin', 'operator'],
  operator: ['operator'],
};

export function keyIn(request: HonoRequest): string {
  const key = /^bearer +(\S+)$/i.exec(request.header('authorization') ?? '')?.[1];
  if (key === undefined)
    throw new Rejection('unauthenticated', 'there is no key; send the header Authorization: Bearer KEY');
  return key;
}

export async function authenticate(
  authenticator: Authenticator,
  key: string,
  request: HonoRequest,
): Promise<Principal> {
  const principal = key.length <= LONGEST_KEY && (await authenticator.authenticate(key));
  if (principal) return principal;
  if (JWT.test(key)) return authenticator.authenticateToken(key, request.header('sh-lab'));
  throw new Rejection('unauthenticated', 'the key is not valid: it is wrong or revoked, or its lab has ended');
}

/**
 * Applies the header Sh-Lab. The operator acts in that lab as its admin, or on Sh routes as its bridge. Any other key
 * must be of that lab, so that a command never acts on a lab that its user did not mean.
 */
export async function inNamedLab(
  labs: LabSource,
  principal: Principal,
  id: string,
  access: Access,
): Promise<Principal> {
  if (principal.role !== 'operator') {
    const own = principal.lab.record.id;
    if (own === id) return principal;
    throw new Rejection('forbidden', `this key is of the lab ${own}; only the operator's may name another in Sh-Lab`);
  }
  if (access === 'operator') return principal;
  const lab = await findLab(labs, id);
  if (!lab) throw noSuchLab(id);
  return { lab, role: access === 'admin' ? 'admin' : 'bridge' };
}

export function authorise({ role }: Principal, access: Access): void {
  if (ROLES[access].includes(role)) return;
  throw new Rejection('forbidden', `this key has the role ${role}; the route needs ${ROLES[access].join(' or ')}`);
}

/** An AS calls as itself. A bridge, or an admin who tries a request out, names the AS in a header. */
export function callerOf({ role, originHost, lab }: Principal, request: HonoRequest): Caller {
  const named = request.header('sh-origin-host')?.toLowerCase();
  if (originHost !== undefined) {
    if (named === undefined) return { originHost };
    if (lab.serverOf(named)?.originHost === originHost) return { originHost: named };
    throw new Rejection(
      'forbidden',
      `this key is that of ${originHost}; only a bridge key may name another in Sh-Origin-Host`,
    );
  }
  if (named === undefined) throw missing('Sh-Origin-Host', 'this header names the AS in whose name the call is made');
  const caller = { originHost: validate(hostName, named, 'Sh-Origin-Host') };
  const origin = role === 'bridge' ? request.header('sh-diameter-origin') : undefined;
  if (origin === undefined) return caller;
  const given = Object.fromEntries(new URLSearchParams(origin));
  // A header of its own, since an older gateway refuses what it does not know in Sh-Diameter-Origin.
  const notes = new URLSearchParams(request.header('sh-diameter-tolerated')).getAll('note');
  return {
    ...caller,
    tolerated: notes.length > 0 ? validate(tolerated, notes, 'Sh-Diameter-Tolerated') : undefined,
    overloadControl: request.header('sh-overload-control') !== undefined,
    diameter: validate(diameterOrigin, { ...given, features: Number(given.features) }, 'Sh-Diameter-Origin'),
  };
}
