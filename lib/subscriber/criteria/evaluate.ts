import * as z from 'zod';
import { yieldIfBusy } from '../../base/scheduling/time-slice.ts';
import { enumeration, strict } from '../../base/schema.ts';
import type { FilterCriteria } from '../profile.ts';
import { REGISTRATION_TYPE, SESSION_CASE } from '../vocabulary.ts';
import { describeCriteria, describeTrigger, groupsOf } from './sentence.ts';
import { headerValues, parseSipRequest, type SipRequest } from './sip-request.ts';
import { Matcher, type Situation } from './triggers.ts';

// Which ASs an S-CSCF would send a SIP request to (TS 23.218 5.2), if none of them changed or answered it.

const REQUEST_CHARACTERS = 32 * 1024;

export const trial = strict({
  request: z
    .string()
    .max(REQUEST_CHARACTERS)
    .describe('A SIP request as text. Its first line is enough, such as INVITE tel:+15550100.'),
  sessionCase: enumeration(SESSION_CASE)
    .optional()
    .describe("By default as the request's P-Served-User says, or else originating."),
  registered: z.boolean().optional().describe('Whether the user is registered. By default as the session case says.'),
  registrationType: enumeration(REGISTRATION_TYPE)
    .optional()
    .describe('Of a REGISTER. By default a de-registration if it expires at once, or else an initial one.'),
});

export type Trial = z.output<typeof trial>;

export interface Candidate {
  criteria: FilterCriteria;
  /** Where it comes from, unless it is a subscriber's own. */
  serviceProfile?: string | undefined;
  isMasked?: boolean;
}

export const evaluation = () =>
  z.object({
    applicationServers: z.array(z.string()).describe('The ServerNames that the request reaches, in order.'),
    ...trial.omit({ request: true }).required({ sessionCase: true, registered: true }).shape,
    criteria: z
      .array(
        z.object({
          priority: z.int(),
          serverName: z.string(),
          serviceProfile: z.string().optional().describe('The shared profile that it comes from.'),
          sentence: z.string().describe('The criterion in words.'),
          reached: z.boolean().describe('Whether it sends the request to its AS.'),
          reason: z.string().describe('Why it does or does not.'),
          triggers: z
            .array(
              z.object({
                condition: z.string().describe('The trigger in words.'),
                holds: z.boolean().optional().describe('Absent if its regular expression cannot be used.'),
                note: z.string().optional().describe('What may be surprising about the outcome.'),
              }),
            )
            .describe('Its service point triggers, in order.'),
        }),
      )
      .describe('Every criterion, by priority.'),
  });

export type Evaluation = z.output<ReturnType<typeof evaluation>>;
type Outcome = Evaluation['criteria'][number];

/** RFC 5502 6 and RFC 8498 6.2. */
function sessionCaseOf(servedUser: string, registered: boolean): Situation['sessionCase'] {
  if (/;orig-cdiv\b/i.test(servedUser)) return 'ORIGINATING_CDIV';
  if (/;sescase=term\b/i.test(servedUser)) return registered ? 'TERMINATING_SESSION' : 'TERMINATING_UNREGISTERED';
  return registered ? 'ORIGINATING_SESSION' : 'ORIGINATING_UNREGISTERED';
}

/** RFC 3261 10.2.1.1: a contact's own expiry wins over the header. */
function registrationTypeOf(request: SipRequest): Situation['registrationType'] {
  const [ofAll] = headerValues(request, 'Expires');
  const ofEach = headerValues(request, 'Contact').map((it) => /;expires=(\d+)[^>]*$/i.exec(it)?.[1] ?? ofAll);
  const expiries = ofEach.length > 0 ? ofEach : [ofAll];
  return expiries.every((seconds) => /^0+$/.test(seconds ?? '')) ? 'DE-REGISTRATION' : 'INITIAL_REGISTRATION';
}

function situationOf(request: SipRequest, given: Trial): Situation {
  const [servedUser = ''] = headerValues(request, 'P-Served-User');
  const saysUnregistered = /;regstate=unreg\b/i.test(servedUser);
  const sessionCase = given.sessionCase ?? sessionCaseOf(servedUser, given.registered ?? !saysUnregistered);
  const isUnregistered = sessionCase === 'ORIGINATING_CDIV' ? saysUnregistered : sessionCase.endsWith('UNREGISTERED');
  const registrationType = given.registrationType ?? registrationTypeOf(request);
  return {
    sessionCase,
    registered: given.registered ?? !isUnregistered,
    registrationType: request.method === 'REGISTER' ? registrationType : undefined,
  };
}

/** Why a criterion is not looked at, whatever its triggers say. */
function exclusionOf({ criteria, isMasked }: Candidate, request: SipRequest, situation: Situation): string | undefined {
  const hasToTag = headerValues(request, 'To').some((to) => /;tag=/i.test(to.slice(to.lastIndexOf('>') + 1)));
  if (['ACK', 'CANCEL'].includes(request.method) || (hasToTag && request.method !== 'REGISTER')) {
    return 'filter criteria apply to initial requests, and this is an ACK or a CANCEL, or has a To tag';
  }
  if (isMasked) return 'it is masked, since none of its DSAIs is active';
  const part = criteria.profilePartIndicator;
  if (part && (part === 'REGISTERED') !== situation.registered) {
    return `it applies only while the user is ${part.toLowerCase()}`;
  }
  return undefined;
}

/** TS 29.228 annex C: in CNF each group needs one trigger that holds, and in DNF one group needs all. */
function verdictOf(
  { triggerPoint }: FilterCriteria,
  triggers: Outcome['triggers'],
): Pick<Outcome, 'reached' | 'reason'> {
  if (!triggerPoint) return { reached: true, reason: 'it has no trigger point, so it takes every request' };
  const unusable = triggers.find(({ holds }) => holds === undefined);
  if (unusable) return { reached: false, reason: `it cannot be evaluated: ${unusable.note}` };
  const groups = groupsOf(triggerPoint.spt.map(({ group }, index) => ({ group, holds: triggers[index]?.holds })));
  const reached = triggerPoint.conditionTypeCnf
    ? groups.every((group) => group.some(({ holds }) => holds))
    : groups.some((group) => group.every(({ holds }) => holds));
  return { reached, reason: reached ? 'its trigger point matches' : 'its trigger point does not match' };
}

export async function evaluate(candidates: Candidate[], given: Trial): Promise<Evaluation> {
  const request = parseSipRequest(given.request);
  const situation = situationOf(request, given);
  const matcher = new Matcher(request, situation);
  const outcomes: Outcome[] = [];
  for (const candidate of candidates.toSorted((left, right) => left.criteria.priority - right.criteria.priority)) {
    const { criteria, serviceProfile } = candidate;
    const triggers: Outcome['triggers'] = [];
    for (const trigger of criteria.triggerPoint?.spt ?? []) {
      triggers.push({ condition: describeTrigger(trigger), ...(await matcher.match(trigger)) });
      await yieldIfBusy();
    }
    const exclusion = exclusionOf(candidate, request, situation);
    const verdict = exclusion ? { reached: false, reason: exclusion } : verdictOf(criteria, triggers);
    const { priority, applicationServer } = criteria;
    const sentence = describeCriteria(criteria);
    outcomes.push({
      priority,
      serverName: applicationServer.serverName,
      serviceProfile,
      sentence,
      ...verdict,
      triggers,
    });
  }
  const applicationServers = outcomes.filter(({ reached }) => reached).map(({ serverName }) => serverName);
  return { applicationServers, ...situation, criteria: outcomes };
}
