import { LIMITS } from '../../../base/limits.ts';
import { call, type OwnLab, ownLab } from '../api/gateway.ts';
import { type Field, Form, useInputs, type Values } from '../ui/forms/index.ts';
import { Button, Card, Facts, Load, Page, refresh, toast } from '../ui/index.ts';
import { code, When } from '../ui/text.tsx';
import { quotasOf } from './labs.tsx';
import { askToReset } from './reset.ts';

function settingsOf({ realm, originHost }: OwnLab): Field[] {
  return [
    { name: 'realm', placeholder: realm, hint: 'The Diameter realm, and the home domain.' },
    { name: 'originHost', label: 'Origin-Host', placeholder: originHost, hint: "The HSS's Diameter identity." },
    {
      name: 'serviceDataBytes',
      label: 'Largest ServiceData (bytes)',
      kind: 'number',
      placeholder: `${LIMITS.serviceDataBytes}`,
      hint: `Up to ${LIMITS.serviceDataBytesCeiling}.`,
    },
    {
      name: 'subscriptionSeconds',
      label: 'Longest subscription (seconds)',
      kind: 'number',
      hint: 'Granted to an AS that asks for an expiry time.',
    },
    {
      name: 'redirects',
      kind: 'json',
      placeholder: '[{ "identity": "sip:!.*!@other.example.net", "hosts": ["aaa://hss2.example.net"] }]',
      hint: 'Identities or wildcards that live on other HSSs (Dh), as JSON.',
    },
  ];
}

const TOKENS: Field[] = [
  { name: 'oauth.issuer', wide: true, hint: "Exactly as in the tokens' iss claim. Empty for keys only." },
  { name: 'oauth.audience', hint: 'What their aud claim must hold.' },
  { name: 'oauth.scope', hint: 'A scope that they must have. It may stand in for the audience.' },
  { name: 'oauth.jwksUri', label: 'JWKS URI', wide: true, hint: 'By default discovered from the issuer.' },
];

async function save(values: Values): Promise<void> {
  const body = Object.fromEntries(Object.entries(values).map(([name, value]) => [name, value ?? null]));
  await call('PATCH', '/v1/admin/settings', { body });
  toast('Settings saved');
  await refresh();
}

function Cards({ lab }: { lab: OwnLab }) {
  const settings = useInputs(settingsOf(lab), lab.settings);
  const tokens = useInputs(TOKENS, lab.settings);
  const reset = (): void => askToReset(lab.id, '/v1/admin/reset');
  return [
    <Card title="HSS">
      <Form inputs={settings} action="Save" submit={save} />
    </Card>,
    <Card title="OAuth 2.0 tokens">
      <Form inputs={tokens} action="Apply" submit={({ oauth }) => save({ oauth })} />
    </Card>,
    <Card title="Terms" actions={<Button label="Reset the lab" kind="quiet danger" onClick={reset} />}>
      <Facts of={{ Lab: code(lab.id), Ends: <When time={lab.expiresAt} otherwise="Never" />, Quotas: quotasOf(lab) }} />
    </Card>,
  ];
}

export const Settings = () => (
  <Page title="Settings" lead="An empty field has its default.">
    <Load from={ownLab} show={(lab) => <Cards lab={lab} />} />
  </Page>
);
