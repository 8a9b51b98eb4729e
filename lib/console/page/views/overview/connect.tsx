import type { Overview } from '../../../../core/overview.ts';
import type { IssuedKey } from '../../../../lab/keys.ts';
import { href } from '../../address.ts';
import { BASE_URL, call, type OwnLab } from '../../api/gateway.ts';
import { reveal } from '../../ui/forms/index.ts';
import { Button, Card, CodeBlock, Facts, Link, Notice } from '../../ui/index.ts';
import { code, link, messageOf, small } from '../../ui/text.tsx';

const bridgeCommand = (key: string): string => `sh-gateway bridge --gateway ${BASE_URL} --key ${key}`;

export function OverHttp({ lab }: { lab: OwnLab }) {
  const url = `${BASE_URL}/v1/user-data?identity=sip:alice@${lab.realm}&dataReference=IMSUserState`;
  return (
    <Card title="Connect over HTTP" actions={<Link label="Try a request" to={href('request')} />}>
      <div class="inset stack">
        <Facts
          of={{ Address: code(BASE_URL), Key: ["An application server's; see ", link('the keys', href('keys'))] }}
        />
        <CodeBlock title="A UDR" text={`curl '${url}' \\\n  -H "Authorization: Bearer $KEY"`} />
      </div>
    </Card>
  );
}

/** A port that listens on every address is reached by the name that reached the console. */
function addressOf({ host = '', port, tls }: Overview['diameter']): string {
  const listening = host.includes(':') ? `[${host}]` : host;
  const name = ['0.0.0.0', '::'].includes(host) ? location.hostname : listening;
  return `${tls ? 'aaas' : 'aaa'}://${name}:${port}`;
}

async function issueBridgeKey(): Promise<void> {
  const { key } = await call<IssuedKey>('POST', '/v1/admin/keys', { body: { role: 'bridge' } });
  await reveal('A bridge for this lab', { 'Bridge command, with its key': bridgeCommand(key) });
}

function WithoutPort({ diameter: { canOpenPorts, problem } }: Pick<Overview, 'diameter'>) {
  const why = canOpenPorts
    ? 'This lab has no port; the operator gives it one under Labs. Or run a bridge, which serves this lab alone.'
    : 'This gateway opens no Diameter port. Run a bridge where your peers can reach it; it serves this lab alone.';
  return (
    <>
      {problem ? <Notice tone="bad">The lab's port is not open. {messageOf(problem)}</Notice> : <p>{why}</p>}
      <CodeBlock title="Bridge command" text={bridgeCommand('"$BRIDGE_KEY"')} />
    </>
  );
}

export function OverDiameter({ lab, diameter }: { lab: OwnLab } & Pick<Overview, 'diameter'>) {
  const isOpen = diameter.port !== undefined;
  const facts = {
    Address: isOpen && code(addressOf(diameter)),
    'Origin-Host': code(lab.originHost),
    Realm: code(lab.realm),
  };
  return (
    <Card
      title="Connect over Diameter"
      actions={!isOpen && <Button label="Issue a bridge key" onClick={issueBridgeKey} />}
    >
      <div class="inset stack">
        {!isOpen && <WithoutPort diameter={diameter} />}
        <Facts of={facts} />
        {small([
          "List each peer's Origin-Host under ",
          link('application servers', href('servers')),
          '; * admits any.',
        ])}
      </div>
    </Card>
  );
}
