import * as z from 'zod';
import { invalid, missing } from '../../base/results.ts';
import { strict } from '../../base/schema.ts';
import type { Lab } from '../../lab/lab.ts';
import { userUnknown } from '../../sh/checks.ts';
import { effectiveCriteria, isMasked } from '../../subscriber/criteria/effective.ts';
import { type Candidate, trial } from '../../subscriber/criteria/evaluate.ts';
import { parseIdentity } from '../../subscriber/identity.ts';
import { type FilterCriteria, filterCriteria, serviceProfileName } from '../../subscriber/profile.ts';
import { targetOf } from '../../subscriber/subscriber.ts';
import { getServiceProfile } from './stored.ts';

// Finds the filter criteria that a SIP request is to be tried against.

export const evaluationRequest = strict({
  ...trial.shape,
  identity: z.string().optional().describe("Try this identity's own and shared criteria, with its DSAIs as they are."),
  serviceProfile: serviceProfileName.optional().describe('Try the criteria of this service profile.'),
  initialFilterCriteria: z
    .array(filterCriteria)
    .optional()
    .describe("Try these, which need not be stored. With identity, they take the place of that identity's own."),
});

async function ofIdentity(lab: Lab, text: string, draft: FilterCriteria[] | undefined): Promise<Candidate[]> {
  const identity = parseIdentity(text);
  const pointer = await lab.hss.locate(identity);
  const subscriber = pointer && (await lab.hss.read(pointer.subscriberId, [])).subscriber;
  if (!pointer || !subscriber?.assignments[pointer.key]) throw userUnknown(identity);
  const target = targetOf(subscriber, pointer.key, identity);
  if (draft) {
    target.profile = { ...target.profile, initialFilterCriteria: draft };
    target.publicIdentity &&= { ...target.publicIdentity, initialFilterCriteria: undefined };
  }
  return effectiveCriteria(target).map((criteria) => ({
    criteria,
    serviceProfile: target.profile.shared?.find((shared) => shared.initialFilterCriteria.includes(criteria))?.name,
    isMasked: isMasked(target, criteria),
  }));
}

export async function candidatesOf(lab: Lab, request: z.output<typeof evaluationRequest>): Promise<Candidate[]> {
  const { identity, serviceProfile, initialFilterCriteria } = request;
  if (serviceProfile !== undefined) {
    if (identity !== undefined || initialFilterCriteria) {
      throw invalid('serviceProfile', 'cannot be given together with identity or initialFilterCriteria');
    }
    const stored = await getServiceProfile(lab, serviceProfile);
    return stored.initialFilterCriteria.map((criteria) => ({ criteria, serviceProfile }));
  }
  if (identity !== undefined) return ofIdentity(lab, identity, initialFilterCriteria);
  if (!initialFilterCriteria) throw missing('identity', 'give it, serviceProfile or initialFilterCriteria');
  return initialFilterCriteria.map((criteria) => ({ criteria }));
}
