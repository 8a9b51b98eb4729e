// Which columns and members of other systems' files hold secrets, by their names.

/** What makes up credentials, and its names without case or punctuation. */
const CREDENTIAL_NAMES = {
  password: 'password sippassword digestpassword passwd pwd secret',
  k: 'k ki key authkey',
  op: 'op authop',
  opc: 'opc authopc',
  /** srsRAN has one column for both, and `opType` says which it holds. */
  opOrOpc: 'opopc',
  opType: 'optype',
  amf: 'amf',
  sqn: 'sqn',
  algorithm: 'auth algo algorithm',
};
export type CredentialPart = keyof typeof CREDENTIAL_NAMES;

const PARTS = new Map(
  Object.entries(CREDENTIAL_NAMES).flatMap(([part, names]) =>
    names.split(' ').map((name) => [name, part as CredentialPart] as const),
  ),
);
const SECRET =
  /^(e?ki?|(auth)?(key|e?opc?)|opopc|sqn|amf|rand|ha1b?|(pin|puk|adm|ki[cdk])\d?)$|^security|passw|pwd|secret/;

export const CREDENTIALS_ADVICE = 'authentication secrets are never stored without --credentials (credentials=true)';

/** A name without case or punctuation. */
export function fold(name: string): string {
  return name
    .slice(0, 100)
    .normalize('NFKC')
    .toLowerCase()
    .replace(/[^\p{L}\d]/gu, '');
}

/** "Ki (hex)" is known by its first part. */
function foldedSecret(name: string): string {
  return fold(name.replace(/\(.*/s, ''));
}

export function isSecretName(name: string): boolean {
  return SECRET.test(fold(name)) || SECRET.test(foldedSecret(name));
}

/** Open5GS has them under `security`. */
export function credentialPartOf(name: string): CredentialPart | undefined {
  return PARTS.get(foldedSecret(name).replace(/^security/, ''));
}

/** A record as JSON with its secrets emptied, or nothing if it has none. Credentials stay if they are wanted. */
export function blankedJson(record: unknown, wantsCredentials = false): string | undefined {
  let hasSecrets = false;
  const json = JSON.stringify(record, (name, value) => {
    const isKept = name === 'security' || !isSecretName(name) || (wantsCredentials && credentialPartOf(name));
    if (isKept) return value;
    hasSecrets = true;
    return '';
  });
  return hasSecrets ? json : undefined;
}
