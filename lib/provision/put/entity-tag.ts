import { tagOfContent } from '../../base/precondition.ts';
import { withoutCopies } from '../../subscriber/criteria/service-profile.ts';
import type { Subscriber } from '../../subscriber/subscriber.ts';

/**
 * The tag covers what an edit replaces, which is the profile and the credentials, so traffic does not make an editor's
 * tag stale. The ids of the assignments tell a subscriber from an earlier one that had the same profile.
 */
export function subscriberTag({ profile, assignments, credentialsTag }: Subscriber): string {
  const assignmentIds = Object.values(assignments).map(({ id }) => id);
  return tagOfContent([withoutCopies(profile), assignmentIds.sort(), credentialsTag]);
}
