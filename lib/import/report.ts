import { LISTED_PROBLEMS } from './limits.ts';
import type { ImportReport, Problem } from './schemas.ts';

const COUNTS = ['imported', 'created', 'updated', 'unchanged', 'failed'] as const;

export function emptyReport(format: ImportReport['format'], dryRun = false): ImportReport {
  const counts = { created: 0, updated: 0, unchanged: 0, failed: 0 };
  return { imported: 0, errors: [], warnings: [], format, ...counts, dryRun, credentials: [] };
}

/** Lists a problem once, while there is room. */
export function listOnce(problems: Problem[], added: Problem): void {
  if (problems.length < LISTED_PROBLEMS && !problems.some(({ message }) => message === added.message)) {
    problems.push(added);
  }
}

export function addTo(sum: ImportReport, report: ImportReport): void {
  for (const name of COUNTS) sum[name] += report[name];
  sum.format = report.format;
  sum.errors.push(...report.errors.slice(0, LISTED_PROBLEMS - sum.errors.length));
  for (const warning of report.warnings) listOnce(sum.warnings, warning);
  sum.credentials.push(...report.credentials);
}

/** A problem among those of several files. */
export interface FileProblem extends Problem {
  file?: string;
}

export function problemOfFile(file: string, problem: Problem): FileProblem {
  return { ...problem, message: `${file}: ${problem.message}`, file };
}

export function reportOfFile(file: string, report: ImportReport): ImportReport {
  const named = (problems: Problem[]): Problem[] => problems.map((problem) => problemOfFile(file, problem));
  return { ...report, errors: named(report.errors), warnings: named(report.warnings) };
}

function sourceOf({ file = '', sheet = '' }: FileProblem): string {
  return `${file}\n${sheet}`;
}

export function byLine(left: FileProblem, right: FileProblem): number {
  const [first, second] = [sourceOf(left), sourceOf(right)];
  return first === second ? (left.line ?? 0) - (right.line ?? 0) : first.localeCompare(second);
}

/** The report of one subscriber that was refused without being sent. */
export function refusal(format: ImportReport['format'], error: Problem): ImportReport {
  return { ...emptyReport(format), failed: 1, errors: [error] };
}
