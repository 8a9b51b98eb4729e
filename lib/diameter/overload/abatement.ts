import { type Avp, find, findAll } from '../codec/avp.ts';
import { AVP } from '../codec/dictionary.ts';

const REPORT_TYPES = ['Origin-Host', 'Origin-Realm'] as const;
const VALIDITY_SECONDS = { usual: 30, longest: 86_400 };
const KEPT_REPORTS = 1000;

/** The AVP that names what a report is about: a host or a realm. */
type Scope = (typeof REPORT_TYPES)[number];

interface Report {
  sequenceNumber: bigint;
  reductionPercentage: number;
  /** By `performance.now`. */
  expiresAt: number;
  /** Grows by the percentage with each request. At 100, one request is held back. */
  owed: number;
}

/** The reacting node of RFC 7683, with the loss algorithm: it holds back the share of requests that it is asked to. */
export class Abatement {
  readonly #reports = new Map<string, Report>();

  /** Takes in the reports of an answer (5.2.1.3). */
  note(avps: readonly Avp[]): void {
    for (const { members } of findAll(avps, AVP['OC-OLR'])) {
      const scope = REPORT_TYPES[find(members, AVP['OC-Report-Type'])?.number() ?? -1];
      const sequenceNumber = find(members, AVP['OC-Sequence-Number'])?.bytes().readBigUInt64BE();
      const reductionPercentage = find(members, AVP['OC-Reduction-Percentage'])?.number() ?? 0;
      if (!scope || sequenceNumber === undefined || reductionPercentage > 100) continue;
      const name = `${scope} ${find(avps, AVP[scope])?.bytes().toString().toLowerCase()}`;
      const last = this.#reports.get(name);
      const now = performance.now();
      // Once a report has run out, a node that has restarted may begin its numbers again.
      const isOld = last && sequenceNumber < last.sequenceNumber && now < last.expiresAt;
      if (isOld || sequenceNumber === last?.sequenceNumber) continue;
      const given = find(members, AVP['OC-Validity-Duration'])?.number() ?? Infinity;
      const seconds = given > VALIDITY_SECONDS.longest ? VALIDITY_SECONDS.usual : given;
      if (!last && this.#reports.size >= KEPT_REPORTS) this.#reports.clear();
      const expiresAt = now + seconds * 1000;
      this.#reports.set(name, { sequenceNumber, reductionPercentage, expiresAt, owed: last?.owed ?? 0 });
    }
  }

  /** Counts a request towards a host or a realm, in lower case. Gives the report's percentage if it must not go there. */
  holdsBack(scope: Scope, name: string): number | undefined {
    const report = this.#reports.size > 0 ? this.#reports.get(`${scope} ${name}`) : undefined;
    if (!report || report.expiresAt <= performance.now()) return undefined;
    report.owed += report.reductionPercentage;
    if (report.owed < 100) return undefined;
    report.owed -= 100;
    return report.reductionPercentage;
  }
}
