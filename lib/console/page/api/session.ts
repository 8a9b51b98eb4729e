import { Store, storedText } from '../store.ts';

export interface Session {
  key?: string | undefined;
  /** While the operator visits a lab: the operator's key, and the id of the admin key that was issued for the visit. */
  visit?: { operatorKey: string; keyId: string };
  /** Why the session before this one ended. */
  reason?: string | undefined;
}

const saved = storedText('sessionStorage', 'sh-gateway');
export const session = new Store<Session>(JSON.parse(saved.value || '{}'));
session.listeners.add(({ key, visit }) => saved.set(key ? JSON.stringify({ key, visit }) : ''));

/** For work in several calls, which must not go on in another lab. What it gives throws once the key has changed. */
export function sessionGuard(): () => void {
  const begun = session.value;
  return () => {
    if (session.value !== begun) throw new Error('the work was stopped, because the lab was left');
  };
}

/** From a visit, back to the operator's own key; otherwise out. */
export function leaveSession(reason?: string): void {
  session.set({ key: session.value.visit?.operatorKey, reason });
}
