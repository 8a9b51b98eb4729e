import { defined } from '../../base/lists.ts';
import { invalid, quote } from '../../base/results.ts';
import type { PrivateIdentity } from '../../subscriber/profile.ts';
import { isNational } from '../partial.ts';
import type { Context } from '../reader.ts';
import { hasLostZeros } from '../syntax/csv-records.ts';

const EXPORT_AS_TEXT = 'format the column as text, enter the numbers again, and export it anew';

/** Refuses 1.55501E+10: the digits that it lacks are gone from the file. */
export function checkNotRuined(text: string, field: string): void {
  if (/^[-+]?\d([.,]\d+E[-+]?|E[-+])\d{1,3}$/i.test(text)) {
    throw invalid(field, `${quote(text)} is a number that a spreadsheet has shortened; ${EXPORT_AS_TEXT}`);
  }
}

/** The digits of a number as people and spreadsheets write it: +1 (555) 010-0001, 15,550,100,001 or 15550100001.0. */
function digitsOf(written: string, field: string, least: number, most: number): string {
  let digits = written;
  if (!/^\d+$/.test(digits)) {
    const text = written.normalize('NFKC').replace(/^tel:/i, '');
    checkNotRuined(text, field);
    const whole = text.replace(/^(\+?\d+)[.,]0{1,2}$/, '$1');
    // One point or comma is a fraction, and several are separators.
    const separated = /[.,].*[.,]/.test(whole) ? whole.replace(/[.,]/g, '') : whole;
    digits = separated.replace(/^\(?\+/, '').replace(/(?<!^)\p{Pd}|[\s()'’]/gu, '');
  }
  if (/^\d+$/.test(digits) && digits.length >= least && digits.length <= most) return digits;
  throw invalid(field, `${quote(written)} must be ${least > 1 ? `${least} to` : 'up to'} ${most} digits`);
}

const KEPT_NATIONAL =
  'numbers that begin with 0 are national, and were kept without +; name their country to complete them (--country GB)';

/** The digits of the international number, or of a national one that cannot be completed, which begin with 0. */
export function msisdnOf(written: string, field: string, { completeNumber, note }: Context): string {
  if (/^(\+|00).*\(0\)/.test(written)) {
    throw invalid(field, `${quote(written)} holds a national prefix; leave out the (0)`);
  }
  // Dialling abroad puts up to four digits before the 15 of E.164.
  const digits = digitsOf(written, field, 1, /^\D*0/.test(written) ? 19 : 15);
  const isMarkedInternational = /^\D*[+＋]\D*[1-9]/.test(written);
  const completed = isMarkedInternational ? undefined : completeNumber?.(digits);
  const number = completed ?? digits.replace(/^00(?=[1-9])/, '');
  if (number.length > 15) throw invalid(field, `${quote(written)} must be up to 15 digits`);
  if (!isNational(number)) return number;
  if (completeNumber) throw invalid(field, `${quote(written)} is no complete number of the country that was named`);
  note(KEPT_NATIONAL);
  return number;
}

/** The numbers of a list, as JSON or Python prints one, or between commas. */
export function listedNumbers(list: string): string[] {
  const numbers = list.replace(/[[\]"']/g, '').split(/[,;]/);
  return numbers.map((number) => number.trim()).filter(Boolean);
}

/** The first two numbers of a list are the MSISDN and the additional MSISDN. */
export function numbersOfUser(list: string[], field: string, context: Context): Partial<PrivateIdentity> {
  const [msisdn, additionalMsisdn, third] = new Set(list.slice(0, 3).map((number) => msisdnOf(number, field, context)));
  if (third) context.note('Sh has two MSISDNs for a user, so further numbers were not read');
  return defined({ msisdn, additionalMsisdn });
}

export function imsiOf(written: string, field: string): string {
  const imsi = digitsOf(written.replace(/^imsi[-_ ]?/i, ''), field, 5, 15);
  if (hasLostZeros(imsi)) {
    throw invalid(field, `${quote(written)} has lost the leading zeros of 00${imsi}; ${EXPORT_AS_TEXT}`);
  }
  return imsi;
}

/** The 15th digit of an IMEI only checks the others (TS 23.003 6.2.1). */
export function imeisvOf(written: string, field: string): string {
  return digitsOf(written, field, 14, 16).replace(/^(\d{14})\d$/, '$1');
}
