import type { FilterCriteria } from '../profile.ts';

// A filter criterion in words. It imports no schema, so that the console's page can use it.

export type TriggerPoint = NonNullable<FilterCriteria['triggerPoint']>;
export type Spt = TriggerPoint['spt'][number];

export const SESSION_CASES: Record<NonNullable<Spt['sessionCase']>, string> = {
  ORIGINATING_SESSION: 'originating',
  TERMINATING_SESSION: 'terminating',
  TERMINATING_UNREGISTERED: 'terminating for an unregistered user',
  ORIGINATING_UNREGISTERED: 'originating for an unregistered user',
  ORIGINATING_CDIV: 'originating after a diversion',
};

export const REGISTRATION_TYPES: Record<NonNullable<Spt['registrationType']>[number], string> = {
  INITIAL_REGISTRATION: 'an initial registration',
  'RE-REGISTRATION': 'a re-registration',
  'DE-REGISTRATION': 'a de-registration',
};

/** The triggers of each group, in the order of the groups' numbers. A trigger may be in several (TS 29.228 annex C). */
export function groupsOf<Member extends Pick<Spt, 'group'>>(spt: Member[]): Member[][] {
  const groups = new Map<number, Member[]>();
  for (const trigger of spt) {
    for (const number of new Set(trigger.group)) {
      if (!groups.has(number)) groups.set(number, []);
      groups.get(number)?.push(trigger);
    }
  }
  return [...groups].sort(([left], [right]) => left - right).map(([, members]) => members);
}

export function describeTrigger(trigger: Spt): string {
  const { conditionNegated, requestUri, method, sipHeader, sessionCase, sessionDescription } = trigger;
  const is = conditionNegated ? 'is not' : 'is';
  if (requestUri !== undefined)
    return `the Request-URI ${conditionNegated ? 'does not match' : 'matches'} /${requestUri}/`;
  if (sessionCase !== undefined) return `the session ${is} ${SESSION_CASES[sessionCase]}`;
  if (method !== undefined) {
    const types = method === 'REGISTER' ? (trigger.registrationType ?? []) : [];
    if (types.length === 0) return `the method ${is} ${method}`;
    return `it ${is} a REGISTER for ${types.map((type) => REGISTRATION_TYPES[type]).join(' or ')}`;
  }
  const what = sipHeader ? `header ${sipHeader.header}` : `SDP line ${sessionDescription?.line}=`;
  const content = (sipHeader ?? sessionDescription)?.content;
  const article = sipHeader ? 'a' : 'an';
  return `it has ${conditionNegated ? 'no' : article} ${what}${content ? ` that matches /${content}/` : ''}`;
}

function describeCondition({ conditionTypeCnf, spt }: TriggerPoint): string {
  const [within, between] = conditionTypeCnf ? [' or ', ' and '] : [' and ', ' or '];
  const groups = groupsOf(spt);
  const clauses = groups.map((group) => {
    const clause = group.map(describeTrigger).join(within);
    return group.length > 1 && groups.length > 1 ? `(${clause})` : clause;
  });
  return [...new Set(clauses)].join(between);
}

export function describeCriteria(criteria: FilterCriteria): string {
  const { triggerPoint, applicationServer, profilePartIndicator, dsaiTags = [] } = criteria;
  const { serverName, defaultHandling, includeRegisterRequest, includeRegisterResponse } = applicationServer;
  const parts = [
    triggerPoint
      ? `If ${describeCondition(triggerPoint)}, send the request to ${serverName}`
      : `Send every initial request to ${serverName}`,
  ];
  const included = [
    includeRegisterRequest && 'the REGISTER',
    includeRegisterResponse && 'the response to the REGISTER',
  ];
  if (included.some(Boolean))
    parts.push(`, with ${included.filter(Boolean).join(' and ')} in a third-party registration`);
  const provisos: string[] = [];
  if (profilePartIndicator) provisos.push(`the user is ${profilePartIndicator.toLowerCase()}`);
  if (dsaiTags.length > 0) provisos.push(`the DSAI ${dsaiTags.join(' or ')} is active`);
  if (provisos.length > 0) parts.push(`, but only while ${provisos.join(' and ')}`);
  if (defaultHandling)
    parts.push(`; if that AS fails, ${defaultHandling === 'SESSION_CONTINUED' ? 'carry on' : 'end the session'}`);
  return `${parts.join('')}.`;
}
