import { msisdnsOf } from './groups.ts';
import type { Profile } from './profile.ts';

/** What people put between digits, and the invisible marks that come with a number pasted from an address book. */
const SEPARATORS = /[\s\p{Pd}\p{Cf}()./]/gu;

/** Upper case, since a letter's lower case can depend on its place in the word. */
const fold = (text: string): string => text.normalize().toUpperCase();

/** The ways in which a text that is written like a telephone number may be stored. None for any other text. */
function numbersIn(text: string): string[] {
  const number = text.replace(/^tel:/i, '').replace(SEPARATORS, '');
  if (!/^\+?\d+$/.test(number)) return [];
  // 00 is the international prefix, and also how a test network's IMSIs begin.
  return /^00[1-9]/.test(number) ? [number, `+${number.slice(2)}`] : [number];
}

/** A URI is stored with its user part escaped, and people search for what they read. */
function unescaped(uri: string): string {
  try {
    return decodeURIComponent(uri);
  } catch {
    return uri;
  }
}

function identitiesOf({ publicIdentities, privateIdentities }: Profile): string[] {
  const identities: string[] = [];
  for (const { uri } of publicIdentities) {
    identities.push(uri);
    if (uri.includes('%')) identities.push(unescaped(uri));
  }
  for (const identity of privateIdentities) {
    identities.push(identity.id, ...(identity.externalIdentifiers ?? []));
    if (identity.imsi) identities.push(identity.imsi);
    for (const msisdn of msisdnsOf(identity)) identities.push(`+${msisdn}`);
  }
  return identities;
}

/**
 * The test of whether a subscriber has the text anywhere in its id, an identity, a number or an IMSI, in any case.
 * A number may be written with separators. An empty text matches everyone.
 */
export function subscriberMatcher(search: string): (profile: Profile) => boolean {
  const text = fold(search.trim());
  const forms = [text, ...numbersIn(text)];
  const matches = (identity: string): boolean => {
    const folded = fold(identity);
    return forms.some((form) => folded.includes(form));
  };
  return (profile) => fold(profile.id).includes(text) || identitiesOf(profile).some(matches);
}
