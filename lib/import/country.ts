import { invalid, quote } from '../base/results.ts';
import type { Context } from './reader.ts';

/** What makes a country's national numbers international. Digits that it takes for no such number stay as they are. */
export async function numberCompleter(name: string): Promise<Context['completeNumber']> {
  const { isSupportedCountry, parsePhoneNumberFromString: parse } = await import('libphonenumber-js/min');
  const country = name.toUpperCase();
  if (!isSupportedCountry(country)) {
    throw invalid('country', `${quote(name)} is no code of ISO 3166 with numbers of its own; the United Kingdom is GB`);
  }
  return (digits) => {
    const national = parse(digits, country);
    if (!national?.isPossible()) return undefined;
    // An MSISDN is international with or without its +, and many have the length of another country's national numbers.
    const isForeign = !national.isValid() && parse(`+${digits}`)?.isValid();
    return isForeign ? undefined : national.number.slice(1);
  };
}
