import { useState } from 'preact/hooks';
import type { RegisteredSubscriber } from '../../../../provision/registrations.ts';
import { href } from '../../address.ts';
import { type Rows, rowsOf } from '../../api/gateway.ts';
import { Button, type Columns, Empty, List, Page, refresh, toast } from '../../ui/index.ts';
import { code, codes, lines, link, muted, small, strong } from '../../ui/text.tsx';
import { imsStateBadge, sendEvent } from '../subscribers/registration.tsx';

type Row = Omit<RegisteredSubscriber, 'identities'> & RegisteredSubscriber['identities'][number];

const REFRESH_MS = 3000;

/** Reads one page at least, and on until it has `count` rows. */
async function rowsUpTo(count: number): Promise<Rows<Row>> {
  const { rows, nextCursor } = await rowsOf<RegisteredSubscriber>(
    '/v1/admin/registrations',
    'registrations',
    {},
    count,
  );
  return { rows: rows.flatMap(({ identities, ...rest }) => identities.map((it) => ({ ...rest, ...it }))), nextCursor };
}

async function deregister(identity: string): Promise<void> {
  await sendEvent({ type: 'deregister', identity });
  toast(`Deregistered ${identity}`);
  await refresh();
}

function scscfOf({ scscfName, scscfHost }: Row) {
  return scscfName ? lines(code(scscfName), small(scscfHost ?? 'by a network event')) : muted('None');
}

const COLUMNS: Columns<Row> = {
  Subscriber: ({ subscriberId: id }) => link(strong(id), href('subscribers', { id })),
  'Public identity': ({ identity }) => code(identity),
  'Private identity': ({ privateIdentities }) => codes(privateIdentities),
  State: ({ imsUserState }) => imsStateBadge(imsUserState),
  'S-CSCF': scscfOf,
  Actions: ({ identity }) => <Button label="Deregister" of={identity} onClick={() => deregister(identity)} />,
};

export function Registrations() {
  const [isLarge, setLarge] = useState(false);
  // A lab that takes more than one page is costly to read, and so is read only on request.
  const load = async (count: number): Promise<Rows<Row>> => {
    const first = await rowsUpTo(0);
    if (!first.nextCursor) return first;
    setLarge(true);
    return first.rows.length < count ? rowsUpTo(count) : first;
  };
  const advice = ['A phone registers through one of the ', link('CSCFs', href('cscfs')), ', or by a network event.'];
  const none = <Empty icon="registrations" title="Nobody is registered" advice={advice} />;
  const lead = 'Who is registered where. Deregistering a user also tells its S-CSCF, with an RTR.';
  return (
    <Page title="Registrations" lead={lead} actions={isLarge && <Button label="Refresh" onClick={refresh} />}>
      <List from={load} columns={COLUMNS} every={isLarge ? undefined : REFRESH_MS} empty={none} />
    </Page>
  );
}
