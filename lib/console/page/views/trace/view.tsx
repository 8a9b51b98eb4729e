import { useMemo, useState } from 'preact/hooks';
import type { TraceEntry } from '../../../../trace/trace.ts';
import { href } from '../../address.ts';
import { download } from '../../api/export.ts';
import { call, LONG, type OwnLab, ownLab, type Rows, send, type ViewProps } from '../../api/gateway.ts';
import { confirm } from '../../ui/forms/index.ts';
import { Button, Empty, Link, Load, Page, refresh, SearchBox, Toggle } from '../../ui/index.ts';
import { newestEntries } from './entries.ts';
import { Ladder } from './ladder.tsx';

const POLL_MS = 1000;
const PROBE = 10;
const STEP = 200;

/** Reads the newest few entries, and all `count` only if those have changed. */
function traceReader(count: number): () => Promise<Rows<TraceEntry>> {
  const newestIds = ({ rows }: Rows<TraceEntry>): string => `${rows.slice(0, PROBE).map(({ id }) => id)}`;
  let known: Rows<TraceEntry> | undefined;
  return async () => {
    if (!known || newestIds(await newestEntries(PROBE)) !== newestIds(known)) known = await newestEntries(count);
    return known;
  };
}

function Nothing({ filtered, recording }: { filtered: boolean; recording: boolean }) {
  if (filtered)
    return <Empty icon="trace" title="Nothing matches" advice="No message that is loaded holds that text." />;
  if (!recording) return <Empty icon="trace" title="The trace is off" advice="Switch Record on to see each message." />;
  const action = <Link label="Send a request" to={href('request')} />;
  return <Empty icon="trace" title="Waiting for traffic" advice="Messages appear as they pass." actions={action} />;
}

function Live({ lab }: { lab: OwnLab }) {
  const [filter, setFilter] = useState('');
  const [following, setFollowing] = useState(true);
  const [count, setCount] = useState(STEP);
  const read = useMemo(() => traceReader(count), [count]);
  const recording = lab.settings.trace ?? false;
  const record = (trace: boolean) => call('PATCH', '/v1/admin/settings', { body: { trace } }).then(refresh);
  const show = ({ rows, nextCursor }: Rows<TraceEntry>) => {
    const text = filter.trim().toLowerCase();
    const entries = rows.filter((it) => !text || JSON.stringify(it).toLowerCase().includes(text));
    if (entries.length === 0) return <Nothing filtered={rows.length > 0} recording={recording} />;
    const earlier = nextCursor && <Button label="Show earlier" kind="quiet" onClick={() => setCount(count + STEP)} />;
    return <Ladder entries={entries.reverse()} hssName={lab.originHost} above={earlier} />;
  };
  return [
    <div class="toolbar">
      <SearchBox label="Filter the trace" placeholder="Identity, AS, any text" value={filter} onChange={setFilter} />
      <Toggle label="Record" on={recording} onChange={record} />
      <Toggle label="Follow" on={following} onChange={setFollowing} />
    </div>,
    <Load from={read} show={show} every={following ? POLL_MS : undefined} watch={[read]} />,
  ];
}

export function Trace({ lab }: ViewProps) {
  const savePcap = async () =>
    download(`${lab.id}.pcap`, await send('GET', '/v1/admin/trace.pcap', LONG, (it) => it.blob()));
  const clear = () =>
    confirm('Clear the trace', 'The Diameter capture goes with it.', () => call('DELETE', '/v1/admin/trace', LONG));
  const actions = [<Button label="Download pcap" onClick={savePcap} />, <Button label="Clear" onClick={clear} />];
  return (
    <Page title="Trace" lead="Each request, answer and notification, with the rule that decided it." actions={actions}>
      <Load from={ownLab} show={(current) => <Live lab={current} />} />
    </Page>
  );
}
