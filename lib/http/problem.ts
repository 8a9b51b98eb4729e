import { Rejection } from '../base/rejection.ts';
import type { Problem, ShError } from '../base/results.ts';

const REJECTIONS = {
  unauthenticated: 401,
  forbidden: 403,
  notFound: 404,
  conflict: 409,
  preconditionFailed: 412,
  quota: 403,
  badGateway: 502,
} as const;
const BASE: Record<number, number> = { 3004: 429, 3006: 421, 5003: 403, 5012: 503 };
const EXPERIMENTAL: Record<number, number> = {
  4101: 409,
  5001: 404,
  5002: 403,
  5008: 413,
  5101: 403,
  5102: 403,
  5103: 403,
  5104: 403,
  5105: 409,
  5106: 404,
  5107: 404,
  5108: 404,
};

function statusOf(error: ShError): number {
  if (error instanceof Rejection) return REJECTIONS[error.kind];
  const { code, experimental } = error.result;
  // RFC 6733 7.1: below 5000 a failure may pass, and from there on the request is at fault.
  return (experimental ? EXPERIMENTAL : BASE)[code] ?? (code < 5000 ? 503 : 400);
}

export function problemResponse(
  error: ShError,
  status: number = statusOf(error),
  extra: Record<string, string> = {},
): Response {
  const { result, message: detail, details } = error;
  const name =
    error instanceof Rejection ? error.kind.replace(/[A-Z]/g, '_$&') : result.name.replace(/^DIAMETER_(ERROR_)?/, '');
  const words = name.toLowerCase().split('_');
  const title = words.join(' ').replace(/^./, (first) => first.toUpperCase());
  const problem: Problem = {
    type: `urn:sh-gateway:problem:${words.join('-')}`,
    title,
    status,
    detail,
    result,
    ...details,
  };
  const headers = {
    'Content-Type': 'application/problem+json',
    'Sh-Result-Code': `${result.code}`,
    ...(status === 401 && { 'WWW-Authenticate': 'Bearer' }),
    ...((status === 429 || status === 503) && { 'Retry-After': '1' }),
    ...extra,
  };
  return new Response(JSON.stringify(problem), { status, headers });
}
