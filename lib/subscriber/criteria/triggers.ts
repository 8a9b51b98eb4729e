import type { RE2JS } from 're2js';
import { invalid, quote } from '../../base/results.ts';
import { yieldIfBusy } from '../../base/scheduling/time-slice.ts';
import { compile } from '../regular-expression.ts';
import type { Spt } from './sentence.ts';
import { fullHeaderName, type SipRequest } from './sip-request.ts';

// Matches service point triggers against one SIP request (TS 29.228 B.2.3 and annex F).

/** In characters times program size, of which a millisecond does some 20,000. */
const STEPS = { ofOneMatch: 2_000_000, ofAll: 40_000_000 };
/** Compiling an expression costs about as much as matching so many characters. */
const COMPILING = 20;

/** What the S-CSCF knows of a request beside its text. */
export interface Situation {
  sessionCase: NonNullable<Spt['sessionCase']>;
  registered: boolean;
  /** Of a REGISTER. */
  registrationType?: NonNullable<Spt['registrationType']>[number] | undefined;
}

export interface Match {
  /** Absent if its expression cannot be used. */
  holds?: boolean | undefined;
  note?: string | undefined;
}

class Unusable extends Error {}

/** Annex F: the host and port of a SIP URI, and the number of a tel URI. */
function matchedPartOf(uri: string): string {
  const rest = uri.slice(uri.indexOf(':') + 1);
  if (/^tel:/i.test(uri)) return rest;
  return /^sips?:/i.test(uri) ? rest.slice(rest.indexOf('@') + 1).replace(/[;?].*/, '') : uri;
}

export class Matcher {
  private steps = 0;

  constructor(
    private readonly request: SipRequest,
    private readonly situation: Situation,
  ) {}

  async match(trigger: Spt): Promise<Match> {
    try {
      const { holds, note } = await this.matchUnnegated(trigger);
      return { holds: trigger.conditionNegated ? !holds : holds, note };
    } catch (error) {
      if (error instanceof Unusable) return { note: error.message };
      throw error;
    }
  }

  private async matchUnnegated(trigger: Spt): Promise<Match> {
    const { requestUri, method, sipHeader, sessionCase, sessionDescription } = trigger;
    if (requestUri !== undefined) return this.matchUri(requestUri);
    if (method !== undefined) return this.matchMethod(method, trigger.registrationType ?? []);
    if (sipHeader) {
      const fields = this.request.headers.map(({ name, value }): [string, string] => [name, value]);
      // RFC 3261 7.3.1: the names of headers are the same in any case.
      const name = this.compiled(fullHeaderName(sipHeader.header), true);
      return { holds: await this.hasField(fields, name, sipHeader.content) };
    }
    if (sessionDescription) {
      const fields = this.request.sdp.map(({ type, value }): [string, string] => [type, value]);
      return { holds: await this.hasField(fields, this.compiled(sessionDescription.line), sessionDescription.content) };
    }
    return { holds: sessionCase === this.situation.sessionCase };
  }

  private matchMethod(method: string, types: NonNullable<Spt['registrationType']>): Match {
    const { registrationType } = this.situation;
    if (method === this.request.method) {
      // B.2.3: registration types apply to REGISTER alone, and none stands for all.
      return { holds: !registrationType || types.length === 0 || types.includes(registrationType) };
    }
    const differsInCase = method.toUpperCase() === this.request.method.toUpperCase();
    return { holds: false, note: differsInCase ? 'methods are case-sensitive (RFC 3261 7.1)' : undefined };
  }

  private async matchUri(expression: string): Promise<Match> {
    const { requestUri } = this.request;
    const pattern = this.compiled(expression);
    const part = matchedPartOf(requestUri);
    if (await this.test(pattern, part)) return { holds: true };
    if (!(await this.test(pattern, requestUri))) return { holds: false };
    const note = `TS 29.228 annex F matches only ${quote(part)}; an S-CSCF that takes the whole URI decides otherwise`;
    return { holds: false, note };
  }

  /** Whether some field has the whole of that name and, anywhere in its value, that content. */
  private async hasField(fields: [string, string][], name: RE2JS, content: string | undefined): Promise<boolean> {
    const wanted = content ? this.compiled(content) : undefined;
    for (const [fieldName, value] of fields) {
      if (!(await this.test(name, fieldName, 'whole'))) continue;
      if (!wanted || (await this.test(wanted, value))) return true;
    }
    return false;
  }

  private compiled(expression: string, ignoreCase = false): RE2JS {
    let pattern: RE2JS;
    try {
      pattern = compile(expression, ignoreCase);
    } catch (error) {
      throw new Unusable(`${quote(expression)} is no usable regular expression: ${(error as Error).message}`);
    }
    this.spend(pattern.programSize() * COMPILING);
    return pattern;
  }

  private async test(pattern: RE2JS, text: string, extent?: 'whole'): Promise<boolean> {
    this.spend(pattern.programSize() * (text.length + 1));
    await yieldIfBusy();
    const matcher = pattern.matcher(text);
    return extent === 'whole' ? matcher.matches() : matcher.find();
  }

  private spend(steps: number): void {
    this.steps += steps;
    if (steps <= STEPS.ofOneMatch && this.steps <= STEPS.ofAll) return;
    throw invalid('request', 'matching it would take too long; shorten its lines, or simplify the regular expressions');
  }
}
